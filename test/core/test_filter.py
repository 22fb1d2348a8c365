"""The filter's algebra against SciPy, finite differences, Monte Carlo and the paper's own form."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio import Config, ImuSample
from genz_lio.core import so3
from genz_lio.core.data import ON_PLANE, ON_POINT
from genz_lio.core.imu_buffer import ImuBuffer
from genz_lio.core.process_noise import ProcessNoise
from genz_lio.core.propagation import integrate, propagate, transitions
from genz_lio.core.records import MATCH, kernel_settings
from genz_lio.core.residuals import linearise
from genz_lio.core.state import Belief, State
from genz_lio.core.update import kalman_step
from genz_lio.geometry import apply, matrix_from_quaternion, quaternion_from_matrix, rigid
from support import WALK

pytestmark = pytest.mark.kernels
EXTRINSIC = rigid(Rotation.from_rotvec([0.9, -1.7, 0.4]).as_matrix(), [0.4, -0.3, 0.8])
PAPER = {"update": {"robust": False, "beam_aware": False, "lambda_po": 0.1}}


def random_state(rng):
    return State().plus(rng.normal(size=18) * np.repeat([3, 1, 1, 0.01, 0.1, 0.1], 3))


def derivative(function, size, step=1e-6):
    return np.array([(function(delta) - function(-delta)) / (2 * step) for delta in step * np.eye(size)]).T


def steps_of(rng):
    buffer = ImuBuffer()
    for time in np.arange(0, 0.12, 0.005):
        buffer.add(ImuSample(time, rng.normal(size=3), rng.normal((0, 0, 9.8), 2)))
    return buffer.steps(0.002, 0.103)


@pytest.mark.parametrize("angle", [0, 1e-9, 1e-4, 0.3, 3.14])
def test_rotations_agree_with_scipy(angle):
    for axis in Rotation.random(20, random_state=1).apply([1, 0, 0]):
        reference = Rotation.from_rotvec(angle * axis)
        assert so3.exp(angle * axis) == pytest.approx(reference.as_matrix(), abs=1e-12)
        assert so3.log(reference.as_matrix()) == pytest.approx(angle * axis, abs=1e-11)
        assert matrix_from_quaternion(3 * reference.as_quat()) == pytest.approx(reference.as_matrix(), abs=1e-12)
        assert abs(quaternion_from_matrix(reference.as_matrix()) @ reference.as_quat()) == pytest.approx(1)


@pytest.mark.parametrize("kind", [ON_PLANE, ON_POINT])
@pytest.mark.parametrize("seed", range(5))
def test_residual_jacobians_with_a_rotated_offset_extrinsic(kind, seed):
    rng = np.random.default_rng(seed)
    state, point, match = random_state(rng), rng.normal(0, 5, (1, 3)), np.zeros(1, MATCH)
    normal, target_ray = Rotation.random(random_state=seed).apply([0, 0, 1]), rng.normal(0, 5, 3)
    target = apply(state.world_from_imu @ EXTRINSIC, point)[0] + rng.normal(0, 0.1, 3)
    match["kind"], match["target"], match["normal"], match["variance"] = kind, target, normal, 0.04
    match["target_ray"] = target_ray

    def offset(error):
        return apply(state.plus(np.r_[error, np.zeros(12)]).world_from_imu @ EXTRINSIC, point)[0] - target

    def residual(error):
        return offset(error) @ normal if kind == ON_PLANE else np.linalg.norm(offset(error))

    def covariance(ray):
        along = np.outer(ray, ray) / (ray @ ray)
        return 0.02**2 * along + (ray @ ray) * np.sin(np.radians(0.05)) ** 2 * (np.eye(3) - along)

    variance, row, value = 0.04, derivative(residual, 6), residual(np.zeros(6))
    if kind == ON_POINT:
        direction, ray = offset(np.zeros(6)) / value, state.rotation @ EXTRINSIC[:3, :3] @ point[0]
        variance = 0.1 * (direction @ (covariance(ray) + covariance(target_ray)) @ direction + 0.04)
    sums = linearise(point, match, state, EXTRINSIC, kernel_settings(Config().updated(PAPER)))
    assert sums.planes + sums.points == pytest.approx(np.outer(row, np.r_[row, value]) / variance, rel=1e-5, abs=1e-4)


def test_a_point_residual_under_epsilon_is_left_out():
    match = np.zeros(1, MATCH)
    match["kind"], match["target"], match["variance"] = ON_POINT, (1, 2, 3 + 1e-7), 0.01
    sums = linearise(np.array([[1.0, 2, 3]]), match, State(), np.eye(4), kernel_settings(Config()))
    assert not sums.points.any()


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


def test_kalman_step_is_algorithm_3():
    rng = np.random.default_rng(2)
    root, start = rng.normal(size=(18, 18)), random_state(rng)
    prior, state = Belief(0.0, start, root @ root.T / 100), start.plus(rng.normal(0, 0.3, 18))
    h, z, r = np.hstack((rng.normal(size=(40, 6)), np.zeros((40, 12)))), rng.normal(size=40), rng.uniform(0.1, 1, 40)
    j_inverse = np.linalg.inv(derivative(lambda error: state.plus(error).minus(start), 18))
    p = j_inverse @ prior.covariance @ j_inverse.T
    gain = np.linalg.inv(h.T / r @ h + np.linalg.inv(p)) @ h.T / r
    rest = np.eye(18) - gain @ h
    step, covariance = kalman_step(prior, state, h[:, :6].T / r @ np.column_stack((h[:, :6], z)))
    assert step == pytest.approx(-gain @ z - rest @ j_inverse @ state.minus(start), abs=1e-6)
    assert covariance == pytest.approx(rest @ p, abs=1e-7)
