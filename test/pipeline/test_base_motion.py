"""The base's motion against finite differences and Monte Carlo."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio import Estimate, Status
from genz_lio.core.belief import Belief
from genz_lio.core.reasons import Reason
from genz_lio.core.state import State
from genz_lio.geometry import rigid
from genz_lio.pipeline.base_motion import base_motion


def test_the_bases_motion_and_covariance_against_monte_carlo():
    rng, turn = np.random.default_rng(0), Rotation.from_rotvec([0.3, -0.5, 1.0]).as_matrix()
    state, rate = State(rng.normal(size=3), turn, np.array([1.0, 2, 0.3])), np.array([0.2, -0.1, 0.9])
    base, odom = rigid(turn.T @ turn.T, [0.5, -1, 0.3]), rigid(Rotation.from_rotvec([0, 0, 2]).as_matrix(), [5, 0, 0])
    root = rng.normal(0, 0.003, (18, 18))
    belief = Belief(0.0, state, root @ root.T)

    def motion(state, rate):
        estimate = Estimate(
            Belief(0.0, state, belief.covariance),
            rate,
            1e-4,
            belief.pose_covariance(),
            Status.TRACKING,
            Reason.NONE,
            *[None] * 3,
        )
        return base_motion(estimate, base, odom)

    mean, dt = motion(state, rate), 1e-6
    later = motion(state.plus(np.r_[state.velocity, rate, np.zeros(12)] * dt), rate).pose
    step = np.linalg.inv(mean.pose) @ later
    assert mean.twist == pytest.approx(
        np.r_[step[:3, 3], Rotation.from_matrix(step[:3, :3]).as_rotvec()] / dt, abs=1e-5
    )
    drawn = [motion(state.plus(root @ rng.normal(size=18)), rng.normal(rate, 0.01)) for _ in range(3000)]
    poses = np.array([item.pose for item in drawn])
    errors = np.hstack((poses[:, :3, 3], Rotation.from_matrix(poses[:, :3, :3] @ mean.pose[:3, :3].T).as_rotvec()))
    assert np.cov(errors.T) == pytest.approx(mean.pose_covariance, abs=0.06 * mean.pose_covariance.max())
    assert np.cov(np.array([item.twist for item in drawn]).T) == pytest.approx(
        mean.twist_covariance, abs=0.06 * mean.twist_covariance.max()
    )
