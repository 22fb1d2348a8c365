"""How the places of a sweep's points depend on the state.

A scan is deskewed with the prior. An error in the velocity, the time offset or the extrinsic therefore bends it,
besides moving it, and the update both learns from that and straightens it. The sweep is cut into SLICES of time, each
of which moves rigidly by a twist: a shift, and a small turn about the LiDAR's last position, in the world's axes.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from genz_lio.core.data import Cloud, Scan
from genz_lio.core.inertial.propagation import Prediction
from genz_lio.core.maths.matrices import identity
from genz_lio.core.maths.vec import Vec, add, cross, load, norm, origin, rotate, scale, store, sub
from genz_lio.core.state import (
    FULL_SIZE,
    LIDAR_POSITION,
    LIDAR_ROTATION,
    LIFT_HEIGHT,
    LIFT_SPEED,
    MOTION,
    TIME_OFFSET,
    State,
)
from genz_lio.geometry import rigid, skew
from genz_lio.jit import helper, kernel

SLICES = 10
SMOOTHING = 0.012  # s: the standard deviation of the window over which the angular velocity is averaged
# Under this many rad/s a turn shows the calibration no better than the map's errors mimic it, and at speed each change
# of that moves the pose. The cut is steep, since a Jacobian that is merely shrunk makes the offset overshoot.
TELLING_RATE, STEEPNESS = 0.08, 8
_CENTRES = (np.arange(SLICES) + 0.5) / SLICES
# Compiled code cannot read a global slice.
_TIME_OFFSET, _LIDAR_ROTATION, _LIDAR_POSITION = (part.start for part in (TIME_OFFSET, LIDAR_ROTATION, LIDAR_POSITION))


@helper
def slice_of(phase: float) -> int:
    return min(max(int(phase * SLICES), 0), SLICES - 1)


@kernel
def _straighten(points: np.ndarray, phases: np.ndarray, transforms: np.ndarray, moved: np.ndarray) -> None:
    for i in range(len(points)):
        transform = transforms[slice_of(phases[i])]
        store(moved[i], add(rotate(transform, load(points[i])), origin(transform)))


@helper
def _mixed(before: np.ndarray, after: np.ndarray, share: float) -> Vec:
    return add(scale(load(before), 1 - share), scale(load(after), share))


@helper
def _mean_rate(times: np.ndarray, rates: np.ndarray, time: float) -> Vec:
    """The angular velocity round a time, without vibration."""
    total, weights = (0.0, 0.0, 0.0), 1e-300
    for i in range(len(rates)):
        weight = math.exp(-((((times[i] + times[i + 1]) / 2 - time) / SMOOTHING) ** 2) / 2) * (times[i + 1] - times[i])
        total, weights = add(total, scale(load(rates[i]), weight)), weights + weight
    return scale(total, 1 / weights)


@kernel
def _twists(
    places: np.ndarray,
    times: np.ndarray,
    rotations: np.ndarray,
    positions: np.ndarray,
    sensitivity: np.ndarray,
    rates: np.ndarray,
    origins: np.ndarray,
    twists: np.ndarray,
) -> float:
    """Fills the derivatives of the twists by the first error, and gives the share of the sweep that turns tellingly.

    `places` are fractional rows of the prediction: those of the slices, then the last. `origins` are the LiDAR's.
    """
    turning = 0.0
    for k, place in enumerate(places):
        i = min(int(place), len(rates) - 1)
        rate = _mean_rate(times, rates, times[i] + (place - i) * (times[i + 1] - times[i]))
        telling = (k < SLICES) * (1 - 1 / (1 + (norm(rate) / TELLING_RATE) ** STEEPNESS))
        arm = sub(load(origins[-1]), _mixed(positions[i], positions[i + 1], place - i))
        for column in range(FULL_SIZE):
            before, after = sensitivity[i, :, column], sensitivity[i + 1, :, column]
            turn = add(_mixed(before[3:], after[3:], place - i), scale(rate, telling * (column == _TIME_OFFSET)))
            store(twists[k, :, column], add(_mixed(before, after, place - i), cross(turn, arm)))
            store(twists[k, 3:, column], turn)
        way = sub(_mixed(origins[i], origins[i + 1], place - i), load(origins[-1]))
        for column in range(3):
            turn = _mixed(rotations[i, :, column], rotations[i + 1, :, column], place - i)
            store(twists[k, :, _LIDAR_ROTATION + column], cross(way, turn))
            store(twists[k, 3:, _LIDAR_ROTATION + column], turn)
            store(twists[k, :, _LIDAR_POSITION + column], turn)
        turning += telling / SLICES
    return turning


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
        state, (times, rotations, positions) = prediction.state, prediction.motion
        self._deskewed_with, self._configured = state, configured
        self.imu_from_lidar, self._pose = state.imu_from_lidar(configured), state.map_from_lidar(configured)
        centres = scan.start + state.time_offset + (scan.end - scan.start) * _CENTRES
        places = np.interp([*centres.tolist(), times[-1]], times, np.arange(len(times)))
        origins, twists = positions + rotations @ self.imu_from_lidar[:3, 3], np.empty((SLICES + 1, 6, FULL_SIZE))
        share = _twists(places, times, rotations, positions, prediction.sensitivity, prediction.rates, origins, twists)
        self.turning, twists = share > 0.5, _by_last_error(twists, prediction.transition)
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
