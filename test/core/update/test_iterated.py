"""The update against the paper's own form."""

import numpy as np
import pytest

from core_support import derivative, random_state
from genz_lio.core.state import Belief
from genz_lio.core.update.iterated import kalman_step

pytestmark = pytest.mark.kernels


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
