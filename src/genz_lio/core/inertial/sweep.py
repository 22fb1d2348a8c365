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
from genz_lio.core.maths.vec import add, load, origin, rotate, store
from genz_lio.core.state import FULL_SIZE, LIDAR_POSITION, LIDAR_ROTATION, LIFT_HEIGHT, POSE, TIME_OFFSET, State
from genz_lio.geometry import matrix_from_quaternion, skew
from genz_lio.jit import helper, kernel

SLICES = 10
SMOOTHING = 0.012  # s: the standard deviation of the window over which the angular velocity is averaged
NOISY_RATE = 0.03  # rad/s under which it is mostly noise and bias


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


def _slice_means(values: np.ndarray, times: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """Of (n, ...) values at `times`, interpolated to the middles between the edges."""
    places = np.interp((edges[:-1] + edges[1:]) / 2, times, np.arange(len(times)))
    weights = np.maximum(1 - np.abs(places[:, None] - np.arange(len(times))), 0)
    return (weights @ values.reshape(len(times), -1)).reshape(SLICES, *values.shape[1:])


def _mean_rates(prediction: Prediction, edges: np.ndarray) -> np.ndarray:
    """(SLICES, 3) angular velocities without the vibration and the noise, which seem to show an offset but do not."""
    times = prediction.motion.times
    apart = (times[:-1] + times[1:] - (edges[:-1] + edges[1:])[:, None]) ** 2 / (8 * SMOOTHING**2)
    weights = np.exp(apart.min(axis=1, keepdims=True) - apart) * np.diff(times)
    rates = weights @ prediction.rates / weights.sum(axis=1, keepdims=True)
    squared = np.square(rates).sum(axis=1, keepdims=True)
    return rates * squared / (squared + NOISY_RATE**2)


class Bend(NamedTuple):
    """Moves the points to where another state would have deskewed them."""

    transforms: np.ndarray  # (SLICES, 3, 4), in the LiDAR frame

    def applied(self, cloud: Cloud) -> Cloud:
        moved = np.empty_like(cloud.points)
        _straighten(cloud.points, cloud.phase, self.transforms, moved)
        return cloud._replace(points=moved)

    def mean(self) -> np.ndarray:
        """4x4: the transform in the middle of the sweep."""
        return np.vstack((self.transforms[SLICES // 2], (0, 0, 0, 1)))


class Sweep:
    """`jacobians` is (SLICES, 6, FULL_SIZE): the derivative of each slice's twist by the error at the scan's pose."""

    def __init__(self, scan: Scan, prediction: Prediction, configured: np.ndarray, bends: bool = True) -> None:
        """`configured` is the extrinsic before calibration. Unless it `bends`, the scan is rigid, as in the paper."""
        self._deskewed_with, self._configured, motion = prediction.state, configured, prediction.motion
        state, times, last = prediction.state, motion.times, np.zeros((1, 6, FULL_SIZE))
        last[0, :, POSE], last[0, 2, LIFT_HEIGHT] = state.world_side(), -1.0
        edges = np.linspace(scan.start, scan.end, SLICES + 1) + state.time_offset
        imu = _slice_means(prediction.sensitivity, times, edges) @ np.linalg.inv(prediction.transition)
        imu[:, 3:, TIME_OFFSET.start] = _mean_rates(prediction, edges)
        rotations, positions = [np.concatenate((_slice_means(part, times, edges), part[-1:])) for part in motion[1:]]
        twists = _twists(np.concatenate((imu, last)), rotations, positions, state.imu_from_lidar(configured)[:3, 3])
        if not bends:
            twists[:-1], twists[:-1, :, TIME_OFFSET] = twists[-1], twists[:-1, :, TIME_OFFSET].mean(axis=0)
        self.jacobians = twists[:-1]
        lidar_from_world = self.map_from_lidar(state)[:3, :3].T
        self._bending = lidar_from_world @ (twists[:-1] - twists[-1]).reshape(SLICES, 2, 3, FULL_SIZE)

    def map_from_lidar(self, state: State) -> np.ndarray:
        return state.map_from_lidar(self._configured)

    def bend(self, state: State) -> Bend:
        twists = self._bending @ state.minus(self._deskewed_with)
        rotations = matrix_from_quaternion(np.column_stack((twists[:, 1] / 2, np.ones(SLICES))))
        return Bend(np.concatenate((rotations, twists[:, 0, :, None]), axis=2))

    def twist_covariance(self, covariance: np.ndarray) -> np.ndarray:
        """6x6: that of a slice's twist, on average."""
        jacobians = self.jacobians[:, :, : len(covariance)]
        return (jacobians @ covariance @ jacobians.transpose(0, 2, 1)).mean(axis=0)
