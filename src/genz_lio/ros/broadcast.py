"""The odometry on TF: as one plain link, or attached to a robot's own tree."""

from __future__ import annotations

import math
import threading
from collections import deque
from typing import Mapping

import numpy as np
import rospy
import tf2_ros

from genz_lio.config.schema import Node
from genz_lio.events import EventLog
from genz_lio.geometry import inverse
from genz_lio.pipeline.base_motion import BaseMotion
from genz_lio.pipeline.smoothing import ahead
from genz_lio.ros import messages
from genz_lio.ros.resume import Resume
from genz_lio.ros.rig import Transforms
from genz_lio.sensors import tf_tree
from genz_lio.sensors.frames import is_world

HISTORY = 200  # poses among which one is sought for the time of the driver's newest transform
CLOCKS_APART, MAP_LEAD = 2.0, 0.3  # s


class Broadcast:
    """A link from the odom frame to the base, with each scan."""

    def __init__(self, namespace: str, config: Node, transforms: Transforms, events: EventLog) -> None:
        self.frame = config.odom_frame.lstrip("/")
        self._transforms, self._events = transforms, events
        self._broadcaster = tf2_ros.TransformBroadcaster() if config.publish_tf else None
        self._parents: Mapping[str, str] | None = None
        self._own_parent = ""  # that this node gives the odom frame

    def follow_tree(self, base: str) -> None:
        """Call it before using `frame`."""
        if (parents := self._transforms.parents) is not self._parents:
            self._fit(parents, base)
            self._parents = parents

    def estimated(self, motion: BaseMotion, base: str, lost: bool) -> None:
        self._send(motion.time, self.frame, base, motion.pose)

    def predicted(self, motion: BaseMotion, base: str) -> None:
        pass

    def resumed(self, time: float, base: str) -> tuple[np.ndarray, np.ndarray] | None:
        """Once, after a respawn: the pose and the covariance from which to go on."""
        return None

    def above(self, time: float, parent: str, parent_from_odom: np.ndarray) -> None:
        """Dated ahead, as AMCL's is, so that a look-up at the present need not wait for the next scan."""
        other = self._transforms.parents.get(self.frame, self._own_parent)
        if other:
            message = f"{self.frame!r} has the parent {other!r} already, so the transform from {parent!r} is withheld."
            self._events.warn("map_frame_taken", f"{message} Stop the other localiser, and start again.", time)
        else:
            self._send(time + MAP_LEAD, parent, self.frame, parent_from_odom)

    def close(self) -> None:
        if self._broadcaster:
            self._broadcaster.pub_tf.unregister()

    def _fit(self, parents: Mapping[str, str], base: str) -> None:
        warning = tf_tree.second_parent(parents, base, self.frame)
        if self._broadcaster and warning and "second_parent" not in self._events.counts():
            self._events.warn("second_parent", warning)

    def _send(self, time: float, parent: str, child: str, pose: np.ndarray) -> None:
        if self._broadcaster:
            link = messages.transform(time, parent, child, pose)
            self._transforms.note_sent(link)
            self._broadcaster.sendTransform(link)


class RobotBroadcast(Broadcast):
    """A link to the root of the robot's tree, with each IMU sample. While track is lost there is none."""

    def __init__(self, namespace: str, config: Node, transforms: Transforms, events: EventLog) -> None:
        super().__init__(namespace, config, transforms, events)
        self._lead, self._lock = config.tf_lead, threading.Lock()
        self._attachment = tf_tree.Attachment(self.frame, "")
        self._poses: deque[BaseMotion] = deque(maxlen=HISTORY)
        self._sent = -math.inf
        self._resume = Resume(namespace, events)

    def resumed(self, time: float, base: str) -> tuple[np.ndarray, np.ndarray] | None:
        left, self._resume.left = self._resume.left, None
        if not left:
            return None
        anchor = self._attachment.anchor
        driven = is_world(anchor) and (self._transforms.live(anchor, base, time) or self._transforms.live(anchor, base))
        way = "by the base driver's odometry" if driven and left.link is not None else "as if it had stood still"
        message = f"The node was restarted. After {time - left.time:.1f} s it goes on from its last pose, {way}."
        self._events.warn("resumed", message, time)
        return left.continued(time, driven[1] if driven else None)

    def estimated(self, motion: BaseMotion, base: str, lost: bool) -> None:
        """It counts only where no prediction has come before it, as at start-up."""
        if not lost:
            self._link(motion, base, 0.0)

    def predicted(self, motion: BaseMotion, base: str) -> None:
        self._link(motion, base, self._lead)
        if (now := rospy.get_time()) and abs(now - motion.time) > CLOCKS_APART:
            cure = "Have the drivers stamp by ROS's clock, or set /use_sim_time for a bag."
            message = f"The IMU's stamps are {motion.time - now:+.1f} s from ROS's time, so TF is not current. {cure}"
            self._events.warn("tf_not_current", message, motion.time)

    def _fit(self, parents: Mapping[str, str], base: str) -> None:
        if not self._broadcaster:  # whoever publishes the frame is to get the odometry in it
            self._attachment = tf_tree.Attachment(self.frame, base)
            return
        before, self._attachment = self._attachment, tf_tree.attach(parents, base, self.frame)
        self.frame, anchor, as_leaf = self._attachment
        self._own_parent = anchor * as_leaf
        if self._attachment == before:
            return
        text = f"The odometry's frame is {self.frame!r}, {'below' if as_leaf else 'above'} {anchor!r} in TF."
        if as_leaf:
            cure = f"Make {self.frame!r} the localiser's odometry frame (AMCL's odom_frame_id), and start both anew."
            self._events.warn("tf_root_taken", f"{text} The robot's root has a parent already. {cure}")
        elif before.anchor and before.frame != self.frame:
            cure = "Start the base's driver first, or name the frame with odom_frame:=."
            self._events.warn("tf_frame_taken", f"{text} Another node now publishes {before.frame!r}. {cure}")
        else:
            self._events.decided("tf", text)

    def _link(self, motion: BaseMotion, base: str, lead: float) -> None:
        with self._lock:
            if self._sent - CLOCKS_APART < motion.time + lead <= self._sent:
                return
            self._sent, (frame, anchor, as_leaf) = motion.time + lead, self._attachment
            self._poses.appendleft(motion)
            pose = ahead(motion, lead) if anchor == base else self._of_anchor(anchor, base, lead)
            if pose is not None:
                self._resume.keep(motion.time, motion.pose, pose if is_world(anchor) else None, motion.pose_covariance)
            if pose is not None and as_leaf:
                self._send(self._sent, anchor, frame, inverse(pose))
            elif pose is not None:
                self._send(self._sent, frame, anchor, pose)

    def _of_anchor(self, anchor: str, base: str, lead: float) -> np.ndarray | None:
        """As AMCL does, from our pose and the driver's at one time."""
        if not (latest := self._transforms.live(base, anchor)):
            return None
        (time, base_from_anchor), newest = latest, self._poses[0]
        if not time:
            return ahead(newest, lead) @ base_from_anchor
        ours = next((motion for motion in self._poses if motion.time <= time), newest)
        theirs = self._transforms.live(base, anchor, ours.time)
        return ours.pose @ (theirs[1] if theirs else base_from_anchor)
