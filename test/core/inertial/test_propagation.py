"""Propagation against finite differences, Monte Carlo and the simulator."""

import numpy as np
import pytest

from core_support import derivative, random_state
from genz_lio import Config, ImuSample
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.process_noise import ProcessNoise
from genz_lio.core.inertial.propagation import integrate, propagate, transitions
from genz_lio.core.state import Belief, State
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
    final, motion = integrate(state, steps)
    numeric = derivative(lambda error: integrate(state.plus(error), steps)[0].minus(final), 18)
    analytic = np.linalg.multi_dot(list(transitions(state, steps, motion)[::-1]))
    assert analytic == pytest.approx(numeric, abs=3e-3)  # the gyro bias within one step is left out


def test_propagated_covariance_matches_monte_carlo():
    rng, config = (
        np.random.default_rng(1),
        Config().updated({"imu": {"gyro_noise": 0.01, "accel_noise": 0.05, "adaptive_noise": False}}),
    )
    state, steps = random_state(rng), steps_of(rng)
    prior, _ = propagate(Belief(0.002, state, np.zeros((18, 18))), steps, ProcessNoise(config.imu).variances(steps))
    root = np.diff(steps.times)[:, None] ** -0.5

    def noisy():
        gyro, accel = (rng.normal(values, sigma * root) for values, sigma in ((steps.gyro, 0.01), (steps.accel, 0.05)))
        return integrate(state, steps._replace(gyro=gyro, accel=accel))[0].minus(prior.state)

    assert np.var([noisy() for _ in range(2000)], axis=0)[:9] == pytest.approx(np.diag(prior.covariance)[:9], rel=0.2)


def test_integration_follows_the_simulated_motion():
    recording, buffer, times = WALK.recording, ImuBuffer(), np.arange(3.0, 4.1, 0.005)
    for row in zip(times, recording.motion.angular_velocity(times), recording.motion.specific_force(times)):
        buffer.add(ImuSample(*row))
    first, last = recording.motion.poses(np.array([3.0, 4.0]))
    state, _ = integrate(State(first[:3, 3], first[:3, :3], recording.motion.velocity(3.0)), buffer.steps(3.0, 4.0))
    assert state.world_from_imu == pytest.approx(last, abs=1e-3)
