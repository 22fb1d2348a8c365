"""Publishes the estimates. Everything but the odometry and TF is computed only while subscribed to."""

from __future__ import annotations

import math
from collections import deque
from typing import Callable

import numpy as np
import rospy
import tf2_ros
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry, Path
from sensor_msgs.msg import PointCloud2

from genz_lio.config.schema import Node
from genz_lio.core.data import ON_PLANE, ON_POINT, Estimate
from genz_lio.geometry import apply, inverse, level_alignment
from genz_lio.pipeline.base_motion import base_motion
from genz_lio.ros import messages

PATH_PERIOD, MAP_PERIOD = 0.5, 2.0  # s of sensor time between messages
PATH_SPACING = 0.05  # m
MAP_POINTS = 300_000
_CLOUDS = "cloud_registered", "cloud_body", "cloud_planar", "cloud_non_planar", "map"


class Outputs:
    def __init__(self, namespace: str, config: Node) -> None:
        self.odom_from_world = np.eye(4)
        self.imu_from_base: np.ndarray | None = None  # nothing is published until it is known
        self.base_frame = ""
        self._frame = config.odom_frame.lstrip("/")
        kinds = {"odom": (Odometry, 100), "odom_imu": (Odometry, 100), "path": (Path, 1)}
        self._publishers = {
            name: rospy.Publisher(f"{namespace}/{name}", kind, queue_size=queue, tcp_nodelay=True)
            for name, (kind, queue) in {**kinds, **dict.fromkeys(_CLOUDS, (PointCloud2, 2))}.items()
        }
        self._broadcaster = tf2_ros.TransformBroadcaster() if config.publish_tf else None
        self._path: deque[PoseStamped] = deque(maxlen=config.path_length)
        self._path_end = np.full(3, math.inf)
        self._published: dict[str, float] = {}
        self._requested_pose: np.ndarray | None = None

    def wanted(self, name: str) -> bool:
        return bool(self.imu_from_base is not None and self._publishers[name].get_num_connections())

    def set_pose(self, odom_from_base: np.ndarray) -> None:
        """The next estimate will have this position and heading. The odom frame stays level."""
        self._requested_pose = odom_from_base

    def restart(self) -> None:
        self.odom_from_world = np.eye(4)
        self._path.clear()

    def odometry(self, estimate: Estimate) -> Odometry | None:
        if self.imu_from_base is None:
            return None
        requested, self._requested_pose = self._requested_pose, None
        if requested is not None:
            self.restart()
            self.odom_from_world = level_alignment(requested, estimate.world_from_imu @ self.imu_from_base)
        motion = base_motion(estimate, self.imu_from_base, self.odom_from_world)
        message = messages.odometry(motion, self._frame, self.base_frame)
        self._publishers["odom"].publish(message)
        if self._broadcaster:
            self._broadcaster.sendTransform(messages.transform(message))
        if not self._path or np.linalg.norm(motion.pose[:3, 3] - self._path_end) > PATH_SPACING:
            self._path.append(PoseStamped(message.header, message.pose.pose))
            self._path_end = motion.pose[:3, 3]
        return message

    def prediction(self, estimate: Estimate) -> None:
        if self.imu_from_base is not None:
            motion = base_motion(estimate, self.imu_from_base, self.odom_from_world)
            self._publishers["odom_imu"].publish(messages.odometry(motion, self._frame, self.base_frame))

    def views(self, estimate: Estimate, map_points: Callable[[int], np.ndarray]) -> None:
        """The path, the clouds and the map."""
        if self.imu_from_base is None:
            return
        time, (dense, sparse, matches) = estimate.time, estimate.clouds
        imu_from_lidar = estimate.calibration.imu_from_lidar
        odom_from_lidar = self.odom_from_world @ estimate.world_from_imu @ imu_from_lidar

        def send(
            name: str, frame: str, transform: np.ndarray, points: np.ndarray, shade: np.ndarray | float = 0.0
        ) -> None:
            self._publishers[name].publish(messages.cloud(time, frame, apply(transform, points), shade))

        if self.wanted("cloud_registered"):
            send("cloud_registered", self._frame, odom_from_lidar, dense.points, dense.intensity)
        if self.wanted("cloud_body"):
            base_from_lidar = inverse(self.imu_from_base) @ imu_from_lidar
            send("cloud_body", self.base_frame, base_from_lidar, dense.points, dense.intensity)
        for name, kind in (("cloud_planar", ON_PLANE), ("cloud_non_planar", ON_POINT)):
            if self.wanted(name):
                send(name, self._frame, odom_from_lidar, sparse.points[matches == kind])
        if self._due("path", time, PATH_PERIOD):
            self._publishers["path"].publish(Path(messages.header(time, self._frame), list(self._path)))
        if self._due("map", time, MAP_PERIOD):
            points = map_points(MAP_POINTS)
            send("map", self._frame, self.odom_from_world, points[:, :3], points[:, 3])

    def close(self) -> None:
        for publisher in (*self._publishers.values(), *([self._broadcaster.pub_tf] if self._broadcaster else [])):
            publisher.unregister()

    def _due(self, name: str, time: float, period: float) -> bool:
        if not self.wanted(name) or abs(time - self._published.get(name, -math.inf)) < period:
            return False
        self._published[name] = time
        return True
