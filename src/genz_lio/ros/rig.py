"""What TF says about the robot, without what this node has sent."""

from __future__ import annotations

import time
from collections import deque
from typing import Any

import numpy as np
import ros_numpy
import rospy
import tf2_ros
from geometry_msgs.msg import TransformStamped

from genz_lio.sensors.cloud import frame_name
from genz_lio.sensors.frames import TransformTree, has_moved

REMEMBERED = 1000  # of our own transforms
PATIENCE = 1.0  # s that the first scan waits for TF


def _mark(link: TransformStamped) -> tuple[Any, ...]:
    return link.header.stamp.to_nsec(), link.child_frame_id, link.transform.translation.x


class _Buffer(tf2_ros.Buffer):  # type: ignore[misc]
    """Ours are told by their content, since a host's process may publish others under the same name."""

    def __init__(self) -> None:
        super().__init__(debug=False)
        self.parents: dict[str, str] = {}  # replaced rather than changed, so that any thread may read it
        self.sent: deque[tuple[Any, ...]] = deque(maxlen=REMEMBERED)

    def set_transform(self, link: TransformStamped, authority: str) -> None:
        if authority != rospy.get_name() or _mark(link) not in self.sent.copy():
            super().set_transform(self._noted(link), authority)

    def set_transform_static(self, link: TransformStamped, authority: str) -> None:
        super().set_transform_static(self._noted(link), authority)

    def _noted(self, link: TransformStamped) -> TransformStamped:
        parent, child = frame_name(link.header.frame_id), frame_name(link.child_frame_id)
        if self.parents.get(child) != parent and child not in ("", parent):
            self.parents = {**self.parents, child: parent}
        return link


class Transforms:
    """Asks the static transforms of a bag that is being played, and then TF."""

    def __init__(self, recorded: TransformTree | None) -> None:
        self._recorded = recorded
        self._watched: dict[tuple[str, str], np.ndarray] = {}  # links on /tf, as first seen
        self._moved: list[tuple[str, str]] = []
        self._buffer = _Buffer()
        self._listener: tf2_ros.TransformListener | None = tf2_ros.TransformListener(self._buffer)

    @property
    def parents(self) -> dict[str, str]:
        """Each frame's. It is another object whenever the tree has changed."""
        return self._buffer.parents

    def note_sent(self, link: TransformStamped) -> None:
        self._buffer.sent.appendleft(_mark(link))

    def lookup(self, target: str, source: str) -> np.ndarray | None:
        found = (self._recorded or TransformTree()).lookup(target, source)
        if found is not None or not (target and source):
            return found
        latest = self.live(target, source)
        return latest[1] if latest else None

    def live(self, target: str, source: str, time: float = 0.0) -> tuple[float, np.ndarray] | None:
        """A time and the transform then; by default the latest. A static one has the time 0."""
        try:
            link = self._buffer.lookup_transform_core(target, source, rospy.Time.from_sec(time))
        except tf2_ros.TransformException:
            return None
        return link.header.stamp.to_sec(), np.array(ros_numpy.numpify(link.transform))

    def await_link(self, target: str, source: str) -> None:
        """By the wall clock, since the simulated one may stand still."""
        deadline = time.monotonic() + PATIENCE
        while not self._recorded and self.lookup(target, source) is None and time.monotonic() < deadline:
            time.sleep(0.02)

    def watch(self, target: str, source: str) -> None:
        """Notes the links between two frames that are not static."""
        tree = TransformTree()
        for child, parent in self.parents.items():
            tree.add(parent, child, np.eye(4))
        for link in tree.links(target, source):
            if (latest := self.live(*link)) and latest[0]:
                self._watched[link] = latest[1]

    def moved_links(self) -> list[tuple[str, str]]:
        """Those of the watched links that have ever changed."""
        for link, first in self._watched.items():
            if link not in self._moved and (now := self.lookup(*link)) is not None and has_moved(first, now):
                self._moved.append(link)
        return self._moved

    def rest(self) -> None:
        """Stops listening unless a link is watched, which on a busy robot saves decoding all of /tf."""
        if not self._watched:
            self.close()

    def close(self) -> None:
        if self._listener:
            self._listener.unregister()
        self._listener = None
