"""The voxel control laws that the paper compares with its own. All follow the same setpoint."""

from __future__ import annotations

import numpy as np

from genz_lio.config.schema import Voxel
from genz_lio.core.voxelization.controller import VoxelController
from genz_lio.core.voxelization.counting import count_voxels

ADALIO_FINE_SIZE, ADALIO_THRESHOLD = 0.05, 1000  # as in the paper's comparison


class Fixed(VoxelController):
    def next_size(self, points: np.ndarray, count: int, interval: float) -> float:
        return self.config.initial_size


class Locus(VoxelController):
    def next_size(self, points: np.ndarray, count: int, interval: float) -> float:
        return self.size * count / self.setpoint


class AdaLio(VoxelController):
    def next_size(self, points: np.ndarray, count: int, interval: float) -> float:
        coarse = self.config.initial_size
        return ADALIO_FINE_SIZE if count_voxels(points, coarse)[0] < ADALIO_THRESHOLD else coarse


class LivoxCam(VoxelController):
    def next_size(self, points: np.ndarray, count: int, interval: float) -> float:
        reference = self.config.initial_size
        return float(reference * (count_voxels(points, reference)[0] / self.setpoint) ** (1 / 3))


class FixedGains(VoxelController):
    def schedule(self, phi: float, psi: float) -> float:
        return 0.5


class NoScale(VoxelController):
    def schedule(self, phi: float, psi: float) -> float:
        return psi


class NoError(VoxelController):
    def schedule(self, phi: float, psi: float) -> float:
        return phi


_LAWS = {
    "full": VoxelController,
    "fixed": Fixed,
    "locus": Locus,
    "adalio": AdaLio,
    "livox_cam": LivoxCam,
    "fixed_gains": FixedGains,
    "no_scale": NoScale,
    "no_error": NoError,
}


def make_controller(config: Voxel) -> VoxelController:
    return _LAWS[config.control](config)
