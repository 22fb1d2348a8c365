"""Looks the sensors' and the base's mountings up in TF."""

from __future__ import annotations

import time

import numpy as np
import ros_numpy
import rospy
import tf2_ros
import yaml

from genz_lio.sensors.frames import TransformTree, has_moved

PATIENCE = 1.0  # s that the first scan waits for TF


class Transforms:
    """Asks the static transforms of a bag that is being played, and then TF."""

    def __init__(self, recorded: TransformTree | None) -> None:
        self._recorded = recorded
        self._watched: dict[tuple[str, str], np.ndarray] = {}  # links on /tf, as first seen
        self._moved: list[tuple[str, str]] = []
        self._buffer = tf2_ros.Buffer(debug=False)
        self._listener: tf2_ros.TransformListener | None = tf2_ros.TransformListener(self._buffer)

    def lookup(self, target: str, source: str) -> np.ndarray | None:
        found = (self._recorded or TransformTree()).lookup(target, source)
        if found is not None or not (target and source):
            return found
        try:
            return np.array(
                ros_numpy.numpify(self._buffer.lookup_transform_core(target, source, rospy.Time()).transform)
            )
        except tf2_ros.TransformException:
            return None

    def await_link(self, target: str, source: str) -> None:
        """By the wall clock, since the simulated one may stand still."""
        deadline = time.monotonic() + PATIENCE
        while not self._recorded and self.lookup(target, source) is None and time.monotonic() < deadline:
            time.sleep(0.02)

    def watch(self, target: str, source: str) -> None:
        """Notes the links between two frames that are not static."""
        tree = TransformTree()
        for child, facts in dict(yaml.load(self._buffer.all_frames_as_yaml(), yaml.BaseLoader) or {}).items():
            tree.add(facts["parent"], child, np.eye(4))
        for link in tree.links(target, source):
            latest = self._buffer.lookup_transform_core(*link, rospy.Time())
            if not latest.header.stamp.is_zero():
                self._watched[link] = np.array(ros_numpy.numpify(latest.transform))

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
