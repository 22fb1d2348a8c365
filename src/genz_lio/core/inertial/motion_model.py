"""What stands in for the IMU while it is missing: a smooth motion, which each sweep's bend then shows.

The filter runs as ever, on made-up readings and with other meanings for the IMU's own states. With readings of zero and
no gravity, the gyro's bias is minus the angular velocity, and the accelerometer's is minus the acceleration. One gyro
axis reads the time, so that its column of the axes' matrix is the angular acceleration.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from genz_lio.core.belief import Belief
from genz_lio.core.data import Statistics
from genz_lio.core.inertial.buffer import SWEEP, ImuSteps
from genz_lio.core.inertial.process_noise import UNMEASURED_GYRO
from genz_lio.core.inertial.propagation import Noise
from genz_lio.core.maths.matrices import middles
from genz_lio.core.state import ACCEL_BIAS, FULL_SIZE, GRAVITY, GYRO_AXES, GYRO_BIAS, MOTION, ROTATION, by_part

# One deviation in each step. Wider ones let a sweep bend to fit any map.
TURN_RATE, ANGULAR_ACCELERATION, ACCELERATION = 0.3, 4, 1  # rad/s, rad/s² and m/s²
STRAY = 45.0  # m per √s, if all the points are outliers
_BY_TIME = slice(GYRO_AXES.start, GYRO_AXES.stop, 3)
_SIGMAS = by_part((GYRO_BIAS, TURN_RATE), (ACCEL_BIAS, ACCELERATION), (_BY_TIME, ANGULAR_ACCELERATION))
_TILT = by_part((slice(GRAVITY.start, GRAVITY.start + 2), 0.2))  # m/s² per √s: the map tilts with nothing to level it
_MOTION_ONLY = np.diag(by_part((MOTION, 1.0)))


def strayed(statistics: Statistics, overlap: float, duration: float) -> np.ndarray:
    """The 6x6 covariance that a step adds to the map's drift.

    Outliers show that the motion was not smooth. If under a third of the scan matches, it may do so by chance.
    """
    sigma = STRAY * (1 - min(statistics.agreement, 3 * overlap)) ** 2
    return np.diag(np.repeat((sigma, sigma / max(statistics.scale, 1)), 3) ** 2) * duration


def made_up(steps: ImuSteps) -> tuple[ImuSteps, Noise]:
    """The readings over the same steps, and the noise by which the true motion is less smooth."""
    gyro = np.zeros_like(steps.gyro)
    gyro[:, 0] = np.maximum(middles(steps.times) - steps.times[-1], -SWEEP) + SWEEP / 2
    duration = np.full(len(gyro), steps.times[-1] - steps.times[0])
    noise = Noise((UNMEASURED_GYRO * duration) ** 2, ACCELERATION**2 * duration, np.zeros(FULL_SIZE))
    return steps._replace(gyro=gyro, accel=np.zeros_like(gyro), skewed=False), noise


def other_rates(angular_velocity: np.ndarray, up: np.ndarray) -> tuple[np.ndarray, ...]:
    """The turn may have eased, tightened or stopped. An update finds only a rate that is near its prior's."""
    return angular_velocity - TURN_RATE * up, angular_velocity + TURN_RATE * up, np.zeros(3)


def without_imu(belief: Belief, angular_velocity: np.ndarray, steps: ImuSteps) -> Belief:
    """A sway fades at once. Steering lasts, and bends the path.

    The calibration is held, since nothing shows it.
    """
    extra = belief.state.extra.copy()
    extra[GYRO_AXES] = -np.eye(3).ravel()
    up, velocity = belief.state.rotation[2], belief.state.velocity @ belief.state.rotation
    sway = np.cross(np.cross(up, angular_velocity), up)
    steering = angular_velocity - sway
    rate, inward = steering + sway * math.exp(-np.ptp(steps.times) / SWEEP), np.cross(steering, velocity)
    state = replace(belief.state, gyro_bias=-rate, accel_bias=-inward, gravity=np.zeros(3), extra=extra)
    return belief.transformed(state, _MOTION_ONLY[: belief.size, : belief.size]).widened(_SIGMAS)


def with_imu(belief: Belief, before: Belief) -> tuple[Belief, np.ndarray]:
    """After such a step: the belief with the IMU's states as they were `before` it, and the mean rate of turn."""
    moved, rest = belief.state, slice(MOTION.stop, None)
    state = replace(before.state, position=moved.position, rotation=moved.rotation, velocity=moved.velocity)
    restored = belief.transformed(state, _MOTION_ONLY[: belief.size, : belief.size])
    rate = state.minus(before.state)[ROTATION] / (belief.time - before.time)
    tilt = _TILT * math.sqrt(belief.time - before.time)
    return restored.widened_by(rest, before.covariance[rest, rest]).widened(tilt), rate
