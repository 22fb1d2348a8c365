"""The filter's state: the paper's 18 values on SO(3) x R^15, and optionally the rig's calibration and a lift."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from genz_lio.core.maths import so3
from genz_lio.core.maths.matrices import identity
from genz_lio.geometry import rigid

STANDARD_GRAVITY = 9.80665


def _after(part: slice, size: int) -> slice:
    return slice(part.stop, part.stop + size)


# Places in an error vector, which ends at PAPER_SIZE if nothing beyond it is estimated.
POSITION, ROTATION, VELOCITY, GYRO_BIAS, ACCEL_BIAS, GRAVITY = (slice(3 * k, 3 * k + 3) for k in range(6))
POSE, MOTION = slice(ROTATION.stop), slice(VELOCITY.stop)
PAPER_SIZE = GRAVITY.stop
TIME_OFFSET = _after(GRAVITY, 1)  # s, added to the LiDAR's times
LIDAR_ROTATION = _after(TIME_OFFSET, 3)  # this and the next correct the extrinsic, in the IMU frame
LIDAR_POSITION = _after(LIDAR_ROTATION, 3)
# Matrices by rows. No motion tells a turn of both from one of the extrinsic, so the priors share it among the three.
GYRO_AXES = _after(LIDAR_POSITION, 9)
ACCEL_AXES = _after(GYRO_AXES, 9)
ELEVATION = _after(ACCEL_AXES, 1)  # rad by which all the LiDAR's returns are too high
LIFT_HEIGHT = ELEVATION.stop  # of the mapped surroundings, if they are a cabin that rises
LIFT_SPEED = LIFT_HEIGHT + 1
FULL_SIZE = LIFT_SPEED + 1

AXES_BASIS = np.eye(9).reshape(9, 3, 3)  # the matrix that each value of GYRO_AXES or ACCEL_AXES weighs


def _zeros() -> np.ndarray:
    return np.zeros(3)


@dataclass(frozen=True)
class State:
    """The IMU in the world, in SI units. A rotation error is in the IMU frame: R = R_estimate exp(error)."""

    position: np.ndarray = field(default_factory=_zeros)
    rotation: np.ndarray = field(default_factory=lambda: np.eye(3))
    velocity: np.ndarray = field(default_factory=_zeros)
    gyro_bias: np.ndarray = field(default_factory=_zeros)
    accel_bias: np.ndarray = field(default_factory=_zeros)
    gravity: np.ndarray = field(default_factory=lambda: np.array([0.0, 0.0, -STANDARD_GRAVITY]))
    extra: np.ndarray = field(default_factory=lambda: np.zeros(FULL_SIZE))  # indexed as an error is; 0 below PAPER_SIZE

    @property
    def world_from_imu(self) -> np.ndarray:
        return rigid(self.rotation, self.position)

    @property
    def time_offset(self) -> float:
        return float(self.extra[TIME_OFFSET.start])

    def imu_from_lidar(self, configured: np.ndarray) -> np.ndarray:
        rotation = so3.exp(self.extra[LIDAR_ROTATION]) @ configured[:3, :3]
        return rigid(rotation, configured[:3, 3] + self.extra[LIDAR_POSITION])

    def map_from_lidar(self, configured: np.ndarray) -> np.ndarray:
        """The map's frame is the world's, except during a ride in a lift."""
        pose = self.world_from_imu @ self.imu_from_lidar(configured)
        pose[2, 3] -= self.extra[LIFT_HEIGHT]
        return pose

    def angular_velocity(self, gyro: np.ndarray) -> np.ndarray:
        """What (..., 3) readings stand for."""
        return gyro + gyro @ self.extra[GYRO_AXES].reshape(3, 3).T - self.gyro_bias

    def specific_force(self, accel: np.ndarray) -> np.ndarray:
        return accel + accel @ self.extra[ACCEL_AXES].reshape(3, 3).T - self.accel_bias

    def plus(self, error: np.ndarray) -> State:
        extra = self.extra.copy()
        extra[PAPER_SIZE : len(error)] += error[PAPER_SIZE:]
        return State(
            self.position + error[POSITION],
            self.rotation @ so3.exp(error[ROTATION]),
            self.velocity + error[VELOCITY],
            self.gyro_bias + error[GYRO_BIAS],
            self.accel_bias + error[ACCEL_BIAS],
            self.gravity + error[GRAVITY],
            extra,
        )

    def minus(self, other: State) -> np.ndarray:
        """The (FULL_SIZE,) error that takes `other` to this state."""
        if other is self:
            return np.zeros(FULL_SIZE)
        return np.concatenate(
            (
                self.position - other.position,
                so3.log(other.rotation.T @ self.rotation),
                self.velocity - other.velocity,
                self.gyro_bias - other.gyro_bias,
                self.accel_bias - other.accel_bias,
                self.gravity - other.gravity,
                (self.extra - other.extra)[PAPER_SIZE:],
            )
        )

    def world_side(self) -> np.ndarray:
        """The 6x6 matrix that takes a pose error to one whose rotation is about the world's axes."""
        matrix = identity(6).copy()
        matrix[ROTATION, ROTATION] = self.rotation
        return matrix


def by_part(*pairs: tuple[slice | int, float]) -> np.ndarray:
    """A (FULL_SIZE,) vector with a value for each given part, and 0 elsewhere."""
    vector = np.zeros(FULL_SIZE)
    for part, value in pairs:
        vector[part] = value
    return vector
