"""Compiles the kernels, or loads them from the cache, before the first real scan needs them."""

from __future__ import annotations

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import LEAST_POINTS, ImuSample, Scan
from genz_lio.core.map.voxel_map import VoxelMap
from genz_lio.core.odometry import Odometry
from genz_lio.core.state import STANDARD_GRAVITY


def warm_up() -> None:
    """Runs the estimator on two scans of a small box, and evicts from a map of it."""
    directions = np.random.default_rng(0).normal(size=(2 * LEAST_POINTS, 3))
    points = directions / np.abs(directions).max(axis=1, keepdims=True)
    config = Config().updated({"map.memory": 8})
    odometry, voxel_map = Odometry(config), VoxelMap(config)
    for time in np.linspace(0, 1):
        odometry.add_imu(ImuSample(time, (0, 0, 0), (0, 0, STANDARD_GRAVITY)))
    for stamp in (0.0, 0.5):
        estimates = odometry.process(Scan(stamp, points, np.linspace(0, 0.5, len(points))))
        estimates += odometry.finish()  # a start from one scan has nothing to solve
    voxel_map.insert(estimates[-1].clouds.dense, np.eye(4), (0.0, 0.0))
    voxel_map.evict(np.zeros(3))
    voxel_map.points()
