"""Publishes the clouds and the map, each only while it is subscribed to."""

from __future__ import annotations

import math
from functools import partial
from typing import Callable

import numpy as np
import rospy
from sensor_msgs.msg import PointCloud2

from genz_lio.config import Config
from genz_lio.core.data import ON_PLANE, ON_POINT
from genz_lio.core.inertial.deskew import deskew_all
from genz_lio.geometry import apply
from genz_lio.pipeline.tracker import Timed
from genz_lio.ros import messages

MAP_PERIOD = 2.0  # s of sensor time
MAP_POINTS = 300_000
_PLAIN, _FULL = ("cloud_registered", "cloud_body"), ("cloud_full", "cloud_full_body")
_MATCHED = {"cloud_planar": ON_PLANE, "cloud_non_planar": ON_POINT}


class Views:
    def __init__(self, namespace: str, config: Config) -> None:
        self._config, self._map_sent = config, -math.inf
        self._cloud = partial(
            messages.cloud, layout=messages.PCL_POINT if config.node.fast_lio_clouds else messages.POINT
        )
        self._publishers = {
            name: rospy.Publisher(f"{namespace}/{name}", PointCloud2, queue_size=2, tcp_nodelay=True)
            for name in (*_PLAIN, *_FULL, *_MATCHED, "map")
        }

    def wants_records(self) -> bool:
        """Whether scans should keep the driver's fields."""
        return any(map(self._wanted, _FULL))

    def clouds(self, result: Timed, frames: tuple[str, str], from_lidar: tuple[np.ndarray, np.ndarray]) -> None:
        """`frames` are the odom and the base frame, and `from_lidar` the transforms into them."""
        (estimate, _, scan), node = result, self._config.node
        time, (plain, sparse, matches) = estimate.time, estimate.clouds
        dense = [name for name, on in zip(_PLAIN, (node.dense, node.dense or node.fast_lio_clouds)) if on]
        full = plain
        if scan and estimate.deskewing and any(map(self._wanted, (*dense, *_FULL))):
            full, rows = deskew_all(scan, estimate.deskewing, self._config.lidar)
            for name, frame, transform in zip(_FULL, frames, from_lidar):
                if self._wanted(name) and scan.records is not None:
                    points, records = apply(transform, full.points), scan.records[rows]
                    self._publishers[name].publish(messages.cloud_with_fields(time, frame, points, records))
        for name, frame, transform in zip(_PLAIN, frames, from_lidar):
            if self._wanted(name):
                cloud = full if name in dense else plain
                self._publishers[name].publish(
                    self._cloud(time, frame, apply(transform, cloud.points), cloud.intensity)
                )
        for name, kind in _MATCHED.items():
            if self._wanted(name):
                points = apply(from_lidar[0], sparse.points[matches == kind])
                self._publishers[name].publish(self._cloud(time, frames[0], points))

    def map(self, time: float, frame: str, transform: np.ndarray, map_points: Callable[[int], np.ndarray]) -> None:
        if self._wanted("map") and abs(time - self._map_sent) >= MAP_PERIOD:
            self._map_sent, points = time, map_points(MAP_POINTS)
            self._publishers["map"].publish(self._cloud(time, frame, apply(transform, points[:, :3]), points[:, 3]))

    def close(self) -> None:
        for publisher in self._publishers.values():
            publisher.unregister()

    def _wanted(self, name: str) -> bool:
        return bool(self._publishers[name].get_num_connections())
