"""Propagation against finite differences, Monte Carlo and the simulator."""

import numpy as np
import pytest

from core_support import derivative, random_state
from genz_lio import ImuSample
from genz_lio.core.belief import Belief
from genz_lio.core.inertial.buffer import WINDOW, ImuBuffer
from genz_lio.core.inertial.process_noise import noise_floor
from genz_lio.core.inertial.propagation import Noise, added_covariance, integrate, predict
from genz_lio.core.state import (
    ACCEL_AXES,
    ACCEL_BIAS,
    AXES_BASIS,
    FULL_SIZE,
    GRAVITY,
    GYRO_AXES,
    GYRO_BIAS,
    LIFT_HEIGHT,
    POSITION,
    ROTATION,
    VELOCITY,
    State,
)
from genz_lio.geometry import skew
from support import WALK

pytestmark = pytest.mark.kernels


def steps_of(rng):
    buffer = ImuBuffer()
    for time in np.arange(0, 0.12, 0.005):
        buffer.add(ImuSample(time, rng.normal(size=3), rng.normal((0, 0, 9.8), 2)))
    return buffer.steps(0.002, 0.103)


def test_transition_matches_finite_differences():
    rng = np.random.default_rng(0)
    state, steps = random_state(rng), steps_of(rng)
    prediction = predict(state, steps)
    numeric = derivative(lambda error: predict(state.plus(error), steps).state.minus(prediction.state), FULL_SIZE)
    assert prediction.transition == pytest.approx(numeric, abs=2e-3)


def plain_errors(state, steps, rotations):
    """The MOTION errors' derivatives at each step, as the running sums of docs/equations.md."""
    dt = np.diff(steps.times)[:, None, None]
    turned, unit = (rotations[:-1] + rotations[1:]) / 2 * dt, np.eye(FULL_SIZE)

    def summed(first, increments):
        return np.concatenate((first[None], first + increments.cumsum(axis=0)))

    def misread(bias, axes, readings):
        return turned @ ((AXES_BASIS @ readings.T).T @ unit[axes] - unit[bias])

    rotation = summed(state.rotation @ unit[ROTATION], misread(GYRO_BIAS, GYRO_AXES, steps.gyro))
    forces = (turned @ state.specific_force(steps.accel)[:, :, None])[:, :, 0]
    tilted = skew(-forces) @ (rotation[:-1] + rotation[1:]) / 2
    velocity = summed(unit[VELOCITY], tilted + misread(ACCEL_BIAS, ACCEL_AXES, steps.accel) + unit[GRAVITY] * dt)
    return np.hstack((summed(unit[POSITION], (velocity[:-1] + velocity[1:]) / 2 * dt), rotation, velocity))


def test_the_compiled_derivatives_match_plain_numpy():
    rng = np.random.default_rng(3)
    state, steps = random_state(rng), steps_of(rng)
    prediction = predict(state, steps)
    plain = plain_errors(state, steps, prediction.motion.rotations)
    assert prediction.sensitivity[..., :LIFT_HEIGHT] == pytest.approx(plain[..., :LIFT_HEIGHT], abs=1e-12)
    assert prediction.transition[VELOCITY] == pytest.approx(plain[-1, VELOCITY], abs=1e-12)


def test_the_compiled_effects_of_noise_match_plain_numpy():
    rng = np.random.default_rng(4)
    state, steps = random_state(rng), steps_of(rng)
    prediction = predict(state, steps)
    rotations, times = prediction.motion.rotations, steps.times
    turned = (rotations[:-1] + rotations[1:]) / 2 * np.diff(times)[:, None, None]
    forces = (turned @ state.specific_force(steps.accel)[:, :, None])[:, :, 0]
    remaining = times[-1] - (times[:-1] + times[1:]) / 2
    to_come = np.triu(np.ones((len(forces), len(forces)))) - np.eye(len(forces)) / 2
    plain = np.zeros((len(forces), 9, 6))
    plain[:, :3, :3], plain[:, :3, 3:] = skew(-to_come * remaining @ forces), np.eye(3) * remaining[:, None, None]
    plain[:, 3:6, :3] = rotations[-1].T
    plain[:, 6:, :3], plain[:, 6:, 3:] = skew(-to_come @ forces), np.eye(3)
    assert prediction.effects == pytest.approx(plain.transpose(1, 2, 0).reshape(9, -1), abs=1e-12)


def test_propagated_covariance_matches_monte_carlo():
    rng = np.random.default_rng(1)
    state, steps = random_state(rng), steps_of(rng)
    prediction, root = predict(state, steps), np.diff(steps.times)[:, None] ** -0.5
    noise = Noise(np.full(len(root), 0.05**2), np.full(len(root), 0.02**2), np.zeros(FULL_SIZE))
    added = added_covariance(prediction, noise)
    predicted = Belief(0.002, state, np.zeros((18, 18))).propagated(
        0.103, prediction.state, prediction.transition, added
    )

    def noisy():
        gyro, accel = (rng.normal(values, sigma * root) for values, sigma in ((steps.gyro, 0.05), (steps.accel, 0.02)))
        return integrate(state, steps._replace(gyro=gyro, accel=accel))[0].minus(prediction.state)[:9]

    scales = np.outer(*[predicted.sigmas()[:9]] * 2)
    drawn = np.cov(np.array([noisy() for _ in range(2000)]).T)
    assert drawn / scales == pytest.approx(predicted.covariance[:9, :9] / scales, abs=0.12)


def test_the_noise_floor_is_that_of_the_noise_and_not_of_the_tones():
    rng, times = np.random.default_rng(2), np.arange(WINDOW) / 200
    tone = np.sin(2 * np.pi * 43 * times)[:, None] * np.repeat((0.1, 3.0), 3)
    sigmas = np.repeat((1e-3, 1e-2), 3) * 200**0.5
    floors = [noise_floor(times, tone + rng.normal(0, sigmas, (WINDOW, 6))) for _ in range(100)]
    assert np.sqrt(np.mean(floors, axis=0)) == pytest.approx((1e-3, 1e-2), rel=0.2)


def test_integration_follows_the_simulated_motion():
    recording, buffer, times = WALK.recording, ImuBuffer(), np.arange(3.0, 4.1, 0.005)
    for row in zip(times, recording.motion.angular_velocity(times), recording.motion.specific_force(times)):
        buffer.add(ImuSample(*row))
    first, last = recording.motion.poses(np.array([3.0, 4.0]))
    state, _ = integrate(State(first[:3, 3], first[:3, :3], recording.motion.velocity(3.0)), buffer.steps(3.0, 4.0))
    assert state.world_from_imu == pytest.approx(last, abs=1e-3)
