"""Algorithm 1's controller: the voxel size that makes the point count follow a scale-informed setpoint."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from genz_lio.config.schema import Voxel
from genz_lio.core.voxelization.counting import count_voxels


class VoxelController:
    def __init__(self, config: Voxel) -> None:
        self.config = config
        self.size = config.initial_size
        self.scale = 0.0
        self.setpoint = 0.0
        self._medians: deque[float] = deque(maxlen=config.window)
        self._error: float | None = None

    def step(self, points: np.ndarray, interval: float) -> float:
        """The voxel size for a deskewed scan that came `interval` seconds after the last."""
        count, median = count_voxels(points, self.size)
        self._medians.append(median)
        self.scale = sum(self._medians) / len(self._medians)
        self.setpoint = self.setpoint_at(self.scale)
        self.size = float(np.clip(self.next_size(points, count, interval), self.config.min_size, self.config.max_size))
        return self.size

    def output_limit(self) -> int:
        """How many voxelized points the update takes, when even the largest voxels give more."""
        return int(self.config.overshoot * self.setpoint)

    def setpoint_at(self, scale: float) -> float:
        config = self.config
        rho = 1 - (1 - min(scale / config.open_scale, 1.0)) ** config.exponent
        return float(config.min_points + (config.max_points - config.min_points) * rho)

    def next_size(self, points: np.ndarray, count: int, interval: float) -> float:
        """The PD law with scheduled gains."""
        config = self.config
        error = self.setpoint - count
        change = 0.0 if self._error is None else error - self._error
        self._error = error
        phi = min(self.scale / config.open_scale, 1.0)
        psi_p = min(abs(error) / (config.lambda_p * self.setpoint), 1.0)
        psi_d = min(abs(change) / (config.lambda_d * self.setpoint), 1.0)
        kp = config.kp_min + (config.kp_max - config.kp_min) * self.schedule(phi, psi_p)
        kd = config.kd_min + (config.kd_max - config.kd_min) * self.schedule(phi, psi_d)
        return self.size - kp * error - kd * change / interval

    def schedule(self, phi: float, psi: float) -> float:
        """Gamma: where a gain lies between its bounds."""
        return math.sqrt(phi * psi)
