"""Keeps a resting sensor at rest along directions that the scene does not constrain."""

from __future__ import annotations

import numpy as np

from genz_lio.core.inertial.buffer import ImuSteps
from genz_lio.core.state import VELOCITY, Belief

STILL_RATE, STILL_ACCELERATION, STILL_SPEED = 0.01, 0.08, 0.04  # rad/s, m/s² and m/s
SPEED_SIGMA = 0.02  # m/s; loose enough for the scans to overrule it when the robot creeps


def zero_velocity_update(before: Belief, prior: Belief, steps: ImuSteps) -> Belief:
    """The prior, with zero velocity measured if the sensor was at rest and the IMU shows no change."""
    state = prior.state
    # An unknown velocity is zero only as a first guess.
    if state.velocity @ state.velocity + prior.covariance[VELOCITY, VELOCITY].trace() / 9 > STILL_SPEED**2:
        return prior
    accelerating = np.abs(state.velocity - before.state.velocity).max() > STILL_ACCELERATION * (
        prior.time - before.time
    )
    if accelerating or steps.missing.any() or np.abs(steps.gyro.mean(axis=0) - state.gyro_bias).max() > STILL_RATE:
        return prior
    return prior.with_zero(VELOCITY, state.velocity, SPEED_SIGMA)
