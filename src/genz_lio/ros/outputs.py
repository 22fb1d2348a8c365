"""Publishes the estimates as the base's motion. All but the odometry and TF is computed only while subscribed to."""

from __future__ import annotations

import math
from collections import deque
from typing import Callable

import numpy as np
import rospy
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path

from genz_lio.config import Config
from genz_lio.core.data import Estimate, Status
from genz_lio.events import EventLog
from genz_lio.geometry import flattened, inverse, level_alignment
from genz_lio.pipeline.base_motion import BaseMotion, base_motion
from genz_lio.pipeline.smoothing import Smoother
from genz_lio.pipeline.tracker import Timed
from genz_lio.ros import messages
from genz_lio.ros.broadcast import Broadcast, RobotBroadcast
from genz_lio.ros.rig import Transforms
from genz_lio.ros.views import Views

PATH_PERIOD, PATH_SPACING = 0.5, 0.05  # s of sensor time between messages, and m between poses
COAST_PERIOD = 0.1  # s


class Outputs:
    def __init__(self, namespace: str, config: Config, transforms: Transforms, events: EventLog) -> None:
        self.odom_from_world = np.eye(4)
        self.imu_from_base: np.ndarray | None = None  # nothing is published until it is known
        self.base_frame, self._robot, self._planar = "", config.node.robot, config.node.planar
        self._inherited = np.zeros((6, 6))  # the covariance of the pose at which this node took over
        self._publishers = {
            name: rospy.Publisher(f"{namespace}/{name}", kind, queue_size=queue, tcp_nodelay=True)
            for name, kind, queue in (("odom", Odometry, 100), ("odom_imu", Odometry, 100), ("path", Path, 1))
        }
        self.views, self._smoother = Views(namespace, config), Smoother()
        self.tf = (RobotBroadcast if self._robot else Broadcast)(namespace, config.node, transforms, events)
        self._path: deque[PoseStamped] = deque(maxlen=config.node.path_length)
        self._path_end, self._path_sent = np.full(3, math.inf), -math.inf
        self._last_pose, self._coasted_to = np.eye(4), -math.inf
        self._requested_pose: np.ndarray | None = None
        self.restart()

    @property
    def frame(self) -> str:
        return self.tf.frame

    @property
    def wants_predictions(self) -> bool:
        return self.imu_from_base is not None and (self._robot or self._wanted("odom_imu"))

    def set_pose(self, odom_from_base: np.ndarray) -> None:
        """The next estimate will have this position and heading. The odom frame stays level."""
        self._requested_pose = odom_from_base

    def restart(self) -> None:
        """On a robot, the base goes on from where it was."""
        if self._robot:
            self.set_pose(self._last_pose)
        else:
            self.odom_from_world = np.eye(4)
            self._path.clear()

    def shown(self, pose: np.ndarray) -> np.ndarray:
        """A pose of the base as it is published."""
        return flattened(pose) if self._planar else pose

    def motion(self, estimate: Estimate, imu_from_base: np.ndarray) -> BaseMotion:
        motion = base_motion(estimate, imu_from_base, self.odom_from_world)
        twist = motion.twist * (1, 1, 0, 0, 0, 1) if self._planar else motion.twist
        return motion._replace(
            pose=self.shown(motion.pose), twist=twist, pose_covariance=motion.pose_covariance + self._inherited
        )

    def coasted(self, estimate: Estimate) -> Odometry | None:
        """Publishes a prediction in the place of a scan's odometry, at a scan's usual rate."""
        if 0 <= estimate.time - self._coasted_to < COAST_PERIOD:
            return None
        message, self._coasted_to = self.odometry(estimate), estimate.time
        return message

    def odometry(self, estimate: Estimate) -> Odometry | None:
        """Stamps do not go back, so a scan that a prediction has overtaken gives none."""
        if self.imu_from_base is None or 0 <= self._coasted_to - estimate.time < 1:
            return None
        self.tf.follow_tree(self.base_frame)
        if resumed := self.tf.resumed(estimate.time, self.base_frame):
            self._requested_pose, self._inherited = resumed
        requested, self._requested_pose = self._requested_pose, None
        if requested is not None:
            self.odom_from_world = level_alignment(requested, estimate.world_from_imu @ self.imu_from_base)
            self._path.clear()
        motion = self.motion(estimate, self.imu_from_base)
        message, self._last_pose = messages.odometry(motion, self.frame, self.base_frame), motion.pose
        self._publishers["odom"].publish(message)
        self.tf.estimated(motion, self.base_frame, estimate.status is Status.LOST)
        if not self._path or np.linalg.norm(motion.pose[:3, 3] - self._path_end) > PATH_SPACING:
            self._path.append(PoseStamped(message.header, message.pose.pose))
            self._path_end = motion.pose[:3, 3]
        return message

    def prediction(self, estimate: Estimate) -> None:
        if self.imu_from_base is None or (self._robot and self._requested_pose is not None):
            return
        motion = self.motion(estimate, self.imu_from_base)
        motion = self._smoother.smoothed(motion) if self._robot else motion
        self.tf.predicted(motion, self.base_frame)
        if self._wanted("odom_imu"):
            self._publishers["odom_imu"].publish(messages.odometry(motion, self.frame, self.base_frame))

    def show(self, result: Timed, map_points: Callable[[int], np.ndarray]) -> None:
        """The path, the clouds and the map."""
        if self.imu_from_base is None:
            return
        estimate, time = result.estimate, result.estimate.time
        imu_from_lidar = estimate.calibration.imu_from_lidar
        base_from_lidar = inverse(self.imu_from_base) @ imu_from_lidar
        odom_from_lidar = (
            self.shown(self.odom_from_world @ estimate.world_from_imu @ self.imu_from_base) @ base_from_lidar
        )
        self.views.clouds(result, (self.frame, self.base_frame), (odom_from_lidar, base_from_lidar))
        self.views.map(time, self.frame, self.odom_from_world, map_points)
        if self._wanted("path") and abs(time - self._path_sent) >= PATH_PERIOD:
            self._path_sent = time
            self._publishers["path"].publish(Path(messages.header(time, self.frame), list(self._path)))

    def close(self) -> None:
        for publisher in self._publishers.values():
            publisher.unregister()
        self.views.close()
        self.tf.close()

    def _wanted(self, name: str) -> bool:
        return bool(self._publishers[name].get_num_connections())
