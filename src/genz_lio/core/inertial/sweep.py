"""How the places of a sweep's points depend on the state.

A scan is deskewed with the prior. An error in the velocity, the time offset or the extrinsic therefore bends it,
besides moving it, and the update both learns from that and straightens it. The sweep is cut into SLICES of time, each
of which moves rigidly by a twist: a shift, and a small turn about the LiDAR's last position, in the world's axes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.core.data import Cloud, Scan
from genz_lio.core.inertial.propagation import Prediction
from genz_lio.core.maths.matrices import differences, identity, middles
from genz_lio.core.maths.vec import add, load, origin, rotate, store
from genz_lio.core.state import (
    FULL_SIZE,
    LIDAR_POSITION,
    LIDAR_ROTATION,
    LIFT_HEIGHT,
    LIFT_SPEED,
    MOTION,
    POSE,
    TIME_OFFSET,
    State,
)
from genz_lio.geometry import rigid, skew
from genz_lio.jit import helper, kernel

SLICES = 10
SMOOTHING = 0.012  # s: the standard deviation of the window over which the angular velocity is averaged
# Under this many rad/s a turn shows the calibration no better than the map's errors mimic it, and at speed each change
# of that moves the pose. The cut is steep, since a Jacobian that is merely shrunk makes the offset overshoot.
TELLING_RATE, STEEPNESS = 0.08, 4
_CENTRES = (np.arange(SLICES) + 0.5) / SLICES


@helper
def slice_of(phase: float) -> int:
    return min(max(int(phase * SLICES), 0), SLICES - 1)


@kernel
def _straighten(points: np.ndarray, phases: np.ndarray, transforms: np.ndarray, moved: np.ndarray) -> None:
    for i in range(len(points)):
        transform = transforms[slice_of(phases[i])]
        store(moved[i], add(rotate(transform, load(points[i])), origin(transform)))


def _twists(imu: np.ndarray, rotations: np.ndarray, positions: np.ndarray, lever: np.ndarray) -> np.ndarray:
    """(n, 6, FULL_SIZE), from the same derivative of n poses of the IMU, of which the last is the scan's."""
    origins, twists = positions + rotations @ lever, imu.copy()
    twists[:, :3] -= skew(origins[-1] - positions) @ imu[:, 3:]
    twists[:, :3, LIDAR_ROTATION], twists[:, 3:, LIDAR_ROTATION] = skew(origins - origins[-1]) @ rotations, rotations
    twists[:, :3, LIDAR_POSITION] = rotations
    return twists


def _interpolation(times: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """The (SLICES, n) weights that interpolate values at `times` to the slices' centres."""
    rows = np.arange(len(times))
    return np.maximum(1 - np.abs(np.interp(centres, times, rows)[:, None] - rows), 0)


def _weighted(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (weights @ values.reshape(len(values), -1)).reshape(SLICES, *values.shape[1:])


def _mean_rates(prediction: Prediction, centres: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(SLICES, 3) angular velocities without vibration, and (SLICES, 1) from 0 to 1 how telling they are."""
    apart = (middles(prediction.motion.times) - centres[:, None]) ** 2 / (2 * SMOOTHING**2)
    weights = np.exp(apart.min(axis=1, keepdims=True) - apart) * differences(prediction.motion.times)
    rates = weights @ prediction.rates / weights.sum(axis=1, keepdims=True)
    strength = (np.square(rates).sum(axis=1, keepdims=True) / TELLING_RATE**2) ** STEEPNESS
    return rates, strength / (strength + 1)


def _by_last_error(sensitivity: np.ndarray, transition: np.ndarray) -> np.ndarray:
    """`sensitivity` times the inverse of `transition`, which is identity but for the motion's rows and the lift."""
    result = sensitivity.reshape(-1, FULL_SIZE)
    by_motion = result[:, MOTION] @ np.linalg.inv(transition[MOTION, MOTION])
    result = result - by_motion @ transition[MOTION]
    result[:, MOTION] = by_motion
    result[:, LIFT_SPEED] -= result[:, LIFT_HEIGHT] * transition[LIFT_HEIGHT, LIFT_SPEED]
    return result.reshape(sensitivity.shape)


class Bend(NamedTuple):
    """Moves the points to where another state would have deskewed them."""

    transforms: np.ndarray  # (SLICES, 3, 4), in the LiDAR frame

    def applied(self, cloud: Cloud) -> Cloud:
        moved = np.empty_like(cloud.points)
        _straighten(cloud.points, cloud.phase, self.transforms, moved)
        return cloud._replace(points=moved)

    def mean(self) -> np.ndarray:
        """4x4: the transform in the middle of the sweep."""
        middle = self.transforms[SLICES // 2]
        return rigid(middle[:, :3], middle[:, 3])


class Sweep:
    """`jacobians` is (SLICES, 6, FULL_SIZE): the derivative of each slice's twist by the error at the scan's pose.

    `turning` is whether the rig turns fast enough to show its calibration.
    """

    def __init__(self, scan: Scan, prediction: Prediction, configured: np.ndarray, bends: bool = True) -> None:
        """`configured` is the extrinsic before calibration. Unless it `bends`, the scan is rigid, as in the paper."""
        state, last = prediction.state, np.zeros((1, 6, FULL_SIZE))
        self._deskewed_with, self._configured = state, configured
        self.imu_from_lidar, self._pose = state.imu_from_lidar(configured), state.map_from_lidar(configured)
        last[0, :, POSE], last[0, 2, LIFT_HEIGHT] = state.world_side(), -1.0
        centres = scan.start + state.time_offset + (scan.end - scan.start) * _CENTRES
        weights = _interpolation(prediction.motion.times, centres)
        imu = _by_last_error(_weighted(weights, prediction.sensitivity), prediction.transition)
        rates, telling = _mean_rates(prediction, centres)
        imu[:, 3:, TIME_OFFSET.start], self.turning = rates * telling, bool(telling.sum() > SLICES / 2)
        rotations, positions = [np.concatenate((_weighted(weights, part), part[-1:])) for part in prediction.motion[1:]]
        twists = _twists(np.concatenate((imu, last)), rotations, positions, self.imu_from_lidar[:3, 3])
        if not bends:
            twists[:-1], twists[:-1, :, TIME_OFFSET] = twists[-1], twists[:-1, :, TIME_OFFSET].mean(axis=0)
        self.jacobians, self._last = twists[:-1], twists[-1]

    def map_from_lidar(self, state: State) -> np.ndarray:
        return self._pose if state is self._deskewed_with else state.map_from_lidar(self._configured)

    def straightened(self, cloud: Cloud, state: State) -> Cloud:
        return cloud if state is self._deskewed_with else self.bend(state).applied(cloud)

    def bend(self, state: State) -> Bend:
        error, transforms = state.minus(self._deskewed_with), np.empty((SLICES, 3, 4))
        shifts, turns = (self.jacobians @ error - self._last @ error).reshape(SLICES, 2, 3).transpose(1, 0, 2)
        turns = skew(turns @ self._pose[:3, :3])
        transforms[:, :, :3], transforms[:, :, 3] = identity(3) + turns + turns @ turns / 2, shifts @ self._pose[:3, :3]
        return Bend(transforms)

    def twist_covariance(self, covariance: np.ndarray) -> np.ndarray:
        """6x6: that of a slice's twist, on average."""
        rows = self.jacobians.transpose(1, 0, 2)[:, :, : len(covariance)].reshape(-1, len(covariance))
        return (rows @ covariance).reshape(6, -1) @ rows.reshape(6, -1).T / SLICES
