"""The rotation and the time offset that make the gyro's turns agree with the LiDAR's."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation, Slerp

from genz_lio.core.inertial.buffer import ImuSteps
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.state import State
from genz_lio.geometry import best_rotation

SEARCH, SEARCH_STEP = 0.6, 0.005  # s to either side


class Turns(NamedTuple):
    """Rotations of the LiDAR, each in its own frame, between two times on the LiDAR's clock."""

    starts: np.ndarray
    ends: np.ndarray
    vectors: np.ndarray  # (n, 3) rad


class Gyro:
    """The IMU's orientation over time, from (n, 6) readings in SI units."""

    def __init__(self, times: np.ndarray, readings: np.ndarray) -> None:
        self.times, self.readings = times, readings
        middles, none = (readings[1:] + readings[:-1]) / 2, np.zeros(len(times) - 1)
        _, motion = integrate(State(), ImuSteps(times, middles[:, :3], middles[:, 3:], none, none))
        self._orientation = Slerp(times - times[0], Rotation.from_matrix(motion.rotations))

    def turns(self, starts: np.ndarray, ends: np.ndarray, offset: float = 0.0) -> np.ndarray:
        first, span = self.times[0], self.times[-1] - self.times[0]
        before, after = (self._orientation(np.clip(times - first + offset, 0, span)) for times in (starts, ends))
        return np.array((before.inv() * after).as_rotvec())


class Alignment(NamedTuple):
    rotation: np.ndarray  # imu_from_lidar
    offset: float  # s to add to the LiDAR's times
    rotation_sigma: float  # rad, about the least determined axis
    offset_sigma: float  # s
    unexplained: float  # the typical misfit, over the typical turn
    gyro_factor: float = 1.0  # what the gyro's readings must be multiplied by
    gyro_factor_sigma: float = np.inf


def _centred(vectors: np.ndarray) -> np.ndarray:
    return vectors - vectors.mean(axis=0)


def _size(vectors: np.ndarray) -> float:
    """A typical length that a few failed registrations do not move."""
    return float(np.percentile(np.linalg.norm(vectors, axis=1), 70)) + 1e-12


def unexplained(turns: Turns, gyro: Gyro, rotation: np.ndarray, offset: float) -> float:
    measured = gyro.turns(turns.starts, turns.ends, offset)
    return _size(measured - turns.vectors @ rotation.T) / _size(measured)


def search(turns: Turns, gyro: Gyro, around: float) -> tuple[np.ndarray, float]:
    """The best rotation and offset of all, with no first guess."""

    def misfit(offset: float) -> tuple[float, float, np.ndarray]:
        measured, weights = gyro.turns(turns.starts, turns.ends, offset), np.ones((len(turns.starts), 1))
        for _ in range(3):
            rotation = best_rotation(turns.vectors * weights, measured)
            errors = np.linalg.norm(_centred(measured - turns.vectors @ rotation.T), axis=1)
            weights = 1 / (1 + (errors[:, None] / (2 * np.median(errors) + 1e-12)) ** 2)
        return float(np.mean(np.minimum(errors, _size(measured)))), offset, rotation

    _, offset, rotation = min(map(misfit, around + np.arange(-SEARCH, SEARCH, SEARCH_STEP)), key=lambda item: item[0])
    return rotation, float(offset)


def refine(turns: Turns, gyro: Gyro, rotation: np.ndarray, offset: float) -> Alignment:
    """Robust least squares over the rotation, the offset, and the gyro's bias and scale."""
    if len(turns.starts) < 10:
        return Alignment(rotation, offset, np.inf, np.inf, np.inf)
    seen, durations = turns.vectors @ rotation.T, (turns.ends - turns.starts)[:, None]
    starts, ends = turns.starts + offset, turns.ends + offset

    def errors(values: np.ndarray) -> np.ndarray:
        measured = (1 + values[7]) * gyro.turns(starts, ends, values[3]) - values[4:7] * durations
        return np.array(measured - Rotation.from_rotvec(values[:3]).apply(seen)).ravel()

    values = np.zeros(8)
    for _ in range(2):
        sigma = 1.4826 * np.median(np.abs(errors(values))) + 1e-7
        fit = least_squares(errors, values, loss="soft_l1", f_scale=2 * sigma, x_scale=0.01, max_nfev=20)
        values = fit.x
    residuals = fit.fun.reshape(-1, 3)
    covariance = np.linalg.inv(fit.jac.T @ fit.jac + 1e-12 * np.eye(8)) * (_size(residuals) ** 2 / 3)
    return Alignment(
        Rotation.from_rotvec(values[:3]).as_matrix() @ rotation,
        offset + float(values[3]),
        float(np.linalg.eigvalsh(covariance[:3, :3])[-1] ** 0.5),
        float(covariance[3, 3] ** 0.5),
        _size(residuals) / _size(_centred(gyro.turns(starts, ends, values[3]))),
        1 + float(values[7]),
        float(covariance[7, 7] ** 0.5),
    )
