"""What the IMU alone says about the first state."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.core.belief import Belief
from genz_lio.core.calibration import elevation, rig
from genz_lio.core.inertial.buffer import ImuSteps
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.maths import so3
from genz_lio.core.state import (
    ACCEL_AXES,
    ACCEL_BIAS,
    AXES_BASIS,
    FULL_SIZE,
    GRAVITY,
    PAPER_SIZE,
    STANDARD_GRAVITY,
    State,
)

GYRO_BIAS_SIGMA, ACCEL_BIAS_SIGMA = 0.01, 0.08  # rad/s and m/s², at the start
STEADY_ACCELERATION, UNKNOWN_ACCELERATION, HARD_ACCELERATION = 0.1, 0.4, 2.0  # m/s²
STEADY_GYRO, STEADY_ACCEL = 0.03, 0.15  # an IMU that reads and varies less than this is not being accelerated
RESTING_SPEED_SIGMA, RESTING_ACCELERATION = 0.03, 0.025  # m/s and m/s²
RESTING_BIAS_SIGMA = 5e-4  # rad/s
_NUDGE = np.array([0, 0, 1e-9])  # gives an all-zero reading a direction


class Guess(NamedTuple):
    state: State  # with gravity against the mean specific force
    steady: bool  # the IMU shows no acceleration
    gravity_sigma: float  # m/s²: a level force that changes much is likely to be as far from gravity on average


def guessed(
    time: float, state: State, velocity_sigma: float, gravity_sigma: float, bias_sigma: float = GYRO_BIAS_SIGMA
) -> Belief:
    sigmas = 1e-6, 1e-6, velocity_sigma, bias_sigma, ACCEL_BIAS_SIGMA, gravity_sigma
    return Belief.independent(time, state, np.repeat(sigmas, 3))


def levelling(up: np.ndarray) -> np.ndarray:
    """The rotation that takes `up` to z, and the IMU's x axis (or z, if x is upright) over the world's x."""
    z = up / np.linalg.norm(up)
    ahead = np.eye(3)[0 if abs(z[0]) < 0.95 else 2]
    y = np.cross(z, ahead)
    y /= np.linalg.norm(y)
    return np.array((np.cross(y, z), y, z))


def at_rest(time: float, steps: ImuSteps) -> Belief:
    """The belief that the mean readings give. They fix the accelerometer's bias less gravity, but neither alone."""
    bias, force = steps.gyro.mean(axis=0), steps.accel.mean(axis=0) + _NUDGE
    parts = [part.mean(axis=0) for part in np.array_split(steps.gyro, min(4, len(steps.gyro)))]
    sigma = max(float(np.std(parts, axis=0).max()), RESTING_BIAS_SIGMA)
    gravity = -STANDARD_GRAVITY * force / np.linalg.norm(force)
    state = State(gyro_bias=bias, accel_bias=np.clip(force + gravity, -0.5, 0.5), gravity=gravity)
    shared = np.eye(PAPER_SIZE)
    shared[GRAVITY, ACCEL_BIAS] = np.eye(3)
    return guessed(time, state, RESTING_SPEED_SIGMA, RESTING_ACCELERATION, sigma).transformed(state, shared)


def first_guess(steps: ImuSteps) -> Guess:
    _, motion = integrate(State(), steps)
    force = (motion.rotations[:-1] @ steps.accel[:, :, None])[:, :, 0]
    up = force.mean(axis=0) + _NUDGE
    turn_rate = np.linalg.norm(so3.log(motion.rotations[-1])) / (steps.times[-1] - steps.times[0])
    half, quarter = len(force) // 2, len(force) // 4
    trend = force[: half + 1].mean(axis=0) - force[half:].mean(axis=0)
    bulge = 2 * (force[quarter : len(force) - quarter].mean(axis=0) - up)  # at the peak of a push there is no trend
    steady = bool(turn_rate < STEADY_GYRO and np.linalg.norm((trend, bulge), axis=1).max() < STEADY_ACCEL)
    change = float(np.linalg.norm(np.cross((trend, bulge), up), axis=1).max() / np.linalg.norm(up))
    sigma = STEADY_ACCELERATION if steady else min(max(change, UNKNOWN_ACCELERATION), HARD_ACCELERATION)
    return Guess(State(gravity=-STANDARD_GRAVITY * up / np.linalg.norm(up)), steady, sigma)


def under_way(guess: State, velocity: np.ndarray, steps: ImuSteps) -> State:
    """The first guess at a velocity that turns with the rig, as a vehicle's does; that is not to pass for gravity."""
    turned = integrate(State(), steps)[0].rotation @ velocity
    gravity = guess.gravity + (turned - velocity) / (steps.times[-1] - steps.times[0])
    return replace(guess, velocity=velocity, gravity=gravity * STANDARD_GRAVITY / np.linalg.norm(gravity))


def with_calibration(belief: Belief, config: Config) -> Belief:
    """With the states beyond the paper's, if any is needed."""
    if not (config.calibration.online or config.tracking.cross_check):
        return belief
    state, sigmas = belief.state, rig.prior_sigmas(config.calibration) + elevation.prior_sigmas(config.map)
    # Gravity was found from the uncorrected readings, so it shares their errors.
    shared = np.eye(FULL_SIZE)
    shared[GRAVITY, ACCEL_AXES] = state.rotation @ (AXES_BASIS @ state.rotation.T @ state.gravity).T
    return belief.transformed(state, np.eye(FULL_SIZE, belief.size)).widened(sigmas).transformed(state, shared)
