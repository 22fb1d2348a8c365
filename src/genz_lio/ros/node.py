"""The odometry as a nodelet: a class with a start, a stop and a namespace of its own."""

from __future__ import annotations

import time
from typing import Any

import rospy
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import Imu
from std_srvs.srv import Trigger, TriggerResponse

from genz_lio.config import Config
from genz_lio.config.schema import Topics
from genz_lio.core.warm_up import warm_up
from genz_lio.errors import InputError
from genz_lio.events import Event, EventLog
from genz_lio.ros import initial_pose
from genz_lio.ros.estimation import Estimation, Listener
from genz_lio.ros.parameters import read_parameters
from genz_lio.ros.saving import Saving
from genz_lio.sensors.cloud import frame_name
from genz_lio.text import printable


class OdometryNode:
    """Call `rospy.init_node` first. Any number of these can live in one process.

    namespace: holds the node's parameters, topics and services; by default the process's private one.
    config: used instead of the parameters `preset`, `config` and `set`.
    subscribe: False if the host hands in all data through `add_cloud` and `add_imu`.
    on_odometry: called on the estimator's thread with each nav_msgs/Odometry and its Estimate.
    """

    def __init__(
        self,
        namespace: str = "~",
        config: Config | None = None,
        subscribe: bool = True,
        on_odometry: Listener | None = None,
    ) -> None:
        self.namespace = rospy.resolve_name(namespace).rstrip("/")
        self._config, self._subscribe, self._listener = config, subscribe, on_odometry
        self._estimation: Estimation | None = None
        self._services: list[rospy.Service] = []

    def start(self) -> None:
        """Returns when the node is ready. Raises InputError for bad parameters. A stopped node can start again."""
        if self._estimation:
            return
        self._events = EventLog(self._log)
        self._parameters = read_parameters(self.namespace, self._config, self._events)
        warm_up()
        if not self._subscribe:
            self._parameters = self._parameters._replace(preset_topics=Topics())
        self._estimation = Estimation(self.namespace, self._parameters, self._events, self._listener)
        self._saving = Saving(self.namespace, self._parameters, self._estimation, self._events)
        if self._subscribe:
            self._estimation.inputs.subscribe()
        self._poses = rospy.Subscriber(initial_pose.TOPIC, PoseWithCovarianceStamped, self._set_pose)
        handlers = {"save_map": self._save_map, "reset": self._reset}
        self._services = [rospy.Service(f"{self.namespace}/{name}", Trigger, call) for name, call in handlers.items()]
        topics = self._parameters.config.topics
        rospy.loginfo("%s is ready for %s and %s.", self.namespace, topics.points, topics.imu)

    def stop(self, detach: bool = False) -> None:
        """Works off the scans that have arrived, finishes the files, and frees the topics, services and threads.

        With `detach`, a map that is saved at exit is written by a forked process, which may outlive this one.
        """
        begun = time.monotonic()
        estimation, self._estimation = self._estimation, None
        if estimation:
            for service in self._services:
                service.shutdown()
            self._poses.unregister()
            self._saving.close()
            estimation.close()
            if self._parameters.config.node.save_at_exit and detach:
                self._saving.save_detached(begun)
            elif self._parameters.config.node.save_at_exit and not (saved := self._saving.save()).success:
                rospy.logwarn("%s: the map is not saved. %s", self.namespace, saved.message)

    def add_cloud(self, message: Any) -> None:
        """Takes a sensor_msgs/PointCloud2 without serialising it, or a driver's own message."""
        self._running().inputs.add_cloud(message)

    def add_imu(self, message: Imu) -> None:
        self._running().inputs.add_imu(message)

    def add_wheels(self, message: Any) -> None:
        """Takes a nav_msgs/Odometry or a geometry_msgs/TwistStamped."""
        self._running().inputs.add_wheels(message)

    def _running(self) -> Estimation:
        if not self._estimation:
            raise InputError(f"The node {self.namespace} is not running; call start() first.")
        return self._estimation

    def _log(self, event: Event) -> None:
        (rospy.logwarn if event.level == "warning" else rospy.loginfo)(
            "%s: %s", self.namespace, printable(event.message)
        )
        if event.level == "warning" and self._estimation:
            self._estimation.monitor.warned(event)

    def _set_pose(self, message: PoseWithCovarianceStamped) -> None:
        estimation, pose, frame = self._estimation, initial_pose.pose_of(message), frame_name(message.header.frame_id)
        if not estimation:
            return
        odom = estimation.outputs.frame
        if pose is None:
            cure = "give a finite position and a unit quaternion"
            self._events.warn("bad_initial_pose", f"/initialpose is ignored: {cure}.")
        elif estimation.in_map and frame in (estimation.in_map.frame, ""):
            rospy.loginfo("%s: the map is searched round the pose from /initialpose.", self.namespace)
            estimation.in_map.hint(pose)
        elif estimation.in_map:
            cure = f"Set RViz's fixed frame to {estimation.in_map.frame!r}"
            self._events.warn("bad_initial_pose", f"/initialpose is ignored, since it is in {frame!r}. {cure}.")
        elif self._parameters.config.node.robot:
            rospy.loginfo("%s: /initialpose is for a localiser; %r never jumps.", self.namespace, odom)
        elif others := initial_pose.localisers(frame == odom):
            rospy.loginfo("%s: /initialpose is left to %s.", self.namespace, ", ".join(others))
        else:
            rospy.loginfo("%s: the pose from /initialpose, in %r, becomes the pose in %r.", self.namespace, frame, odom)
            estimation.outputs.set_pose(pose)

    def _reset(self, _request: Any) -> TriggerResponse:
        self._running().restart()
        where = "the present pose" if self._parameters.config.node.robot else "the origin"
        return TriggerResponse(True, f"The odometry starts afresh at {where}, with a new map.")

    def _save_map(self, _request: Any) -> TriggerResponse:
        self._running()
        return self._saving.save()
