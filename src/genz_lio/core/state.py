"""The filter's state on SO(3) x R^15."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from genz_lio.core.maths import so3
from genz_lio.geometry import rigid

STANDARD_GRAVITY = 9.80665
POSITION, ROTATION, VELOCITY, GYRO_BIAS, ACCEL_BIAS, GRAVITY = (slice(i, i + 3) for i in range(0, 18, 3))
POSE = slice(0, 6)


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

    @property
    def world_from_imu(self) -> np.ndarray:
        return rigid(self.rotation, self.position)

    def plus(self, error: np.ndarray) -> State:
        return State(
            self.position + error[POSITION],
            self.rotation @ so3.exp(error[ROTATION]),
            self.velocity + error[VELOCITY],
            self.gyro_bias + error[GYRO_BIAS],
            self.accel_bias + error[ACCEL_BIAS],
            self.gravity + error[GRAVITY],
        )

    def minus(self, other: State) -> np.ndarray:
        """The (18,) error that takes `other` to this state."""
        return np.concatenate(
            (
                self.position - other.position,
                so3.log(other.rotation.T @ self.rotation),
                self.velocity - other.velocity,
                self.gyro_bias - other.gyro_bias,
                self.accel_bias - other.accel_bias,
                self.gravity - other.gravity,
            )
        )

    def world_side(self) -> np.ndarray:
        """The 6x6 matrix that takes a pose error to one whose rotation is about the world's axes."""
        matrix = np.eye(6)
        matrix[ROTATION, ROTATION] = self.rotation
        return matrix


@dataclass(frozen=True)
class Belief:
    """A state at a time (s), with its 18x18 covariance."""

    time: float
    state: State
    covariance: np.ndarray

    def pose_covariance(self) -> np.ndarray:
        """6x6: position, then rotation about the world's axes."""
        turn = self.state.world_side()
        return turn @ self.covariance[POSE, POSE] @ turn.T
