"""The covariance's operations and the update, against the paper's own form."""

import re

import numpy as np
import pytest

from core_support import derivative, random_state
from genz_lio.core.belief import Belief
from genz_lio.core.state import FULL_SIZE, LIDAR_ROTATION
from genz_lio.core.update.iterated import state_equations
from support import ROOT

pytestmark = pytest.mark.kernels


def test_an_iteration_is_algorithm_3():
    rng = np.random.default_rng(2)
    root, start = rng.normal(size=(18, 18)), random_state(rng)
    prior, state = Belief(0.0, start, root @ root.T / 100), start.plus(rng.normal(0, 0.3, 18))
    h, z, r = rng.normal(size=(40, 18)), rng.normal(size=40), rng.uniform(0.1, 1, 40)
    j_inverse = np.linalg.inv(derivative(lambda error: state.plus(error).minus(start)[:18], 18))
    p = j_inverse @ prior.covariance @ j_inverse.T
    gain = np.linalg.inv(h.T / r @ h + np.linalg.inv(p)) @ h.T / r
    rest = np.eye(18) - gain @ h
    step, posterior = prior.iterated(state, h.T / r @ np.column_stack((h, z)))
    assert step == pytest.approx(-gain @ z - rest @ j_inverse @ state.minus(start)[:18], abs=1e-6)
    assert posterior.covariance == pytest.approx(rest @ p, abs=1e-7)


def test_with_the_rotation_held_the_rest_is_what_the_scan_says_for_that_rotation():
    rng, held = np.random.default_rng(4), np.r_[LIDAR_ROTATION]
    root, h = rng.normal(0, 1e-3, (FULL_SIZE, FULL_SIZE)), rng.normal(size=(6, FULL_SIZE))
    prior, scan = Belief(0.0, random_state(rng), root @ root.T), (h, rng.normal(0, 1e-3, 6), 1e-5 * np.eye(6))
    known = prior.measured(np.eye(FULL_SIZE)[held], np.zeros(3), np.zeros((3, 3)))
    found, expected = prior.measured(*scan).without_learning(LIDAR_ROTATION, prior), known.measured(*scan)
    assert found.state.minus(expected.state) == pytest.approx(0, abs=1e-8)
    assert found.covariance[np.ix_(held, held)] == pytest.approx(prior.covariance[np.ix_(held, held)])
    given = found.measured(np.eye(FULL_SIZE)[held], np.zeros(3), np.zeros((3, 3)))
    assert given.covariance == pytest.approx(expected.covariance, abs=1e-12)


def test_a_shared_error_is_marginalised_as_in_the_full_covariance():
    rng = np.random.default_rng(3)
    rows, z, jacobians = rng.normal(size=(4, 9, 6)), rng.normal(size=(4, 9, 1)), rng.normal(size=(4, 6, 18))
    shared, stacked = np.diag(rng.uniform(0.1, 1, 6)), rows.reshape(-1, 6)
    h, weights = (rows @ jacobians).reshape(-1, 18), np.linalg.inv(np.eye(36) + stacked @ shared @ stacked.T)
    slices = rows.transpose(0, 2, 1) @ np.concatenate((rows, z), axis=2)
    assert state_equations(slices, jacobians, shared) == pytest.approx(h.T @ weights @ np.c_[h, z.ravel()])


def test_no_other_module_of_the_core_makes_or_edits_a_beliefs_covariance():
    with pytest.raises(ValueError, match="read-only"):
        Belief(0.0, random_state(np.random.default_rng(0)), np.eye(18)).covariance[0, 0] = 2
    sources = [path for path in (ROOT / "src/genz_lio/core").rglob("*.py") if path.name != "belief.py"]
    assert len(sources) > 50
    assert not [path for path in sources if re.search(r"\bBelief\(|\bcovariance=", path.read_text("utf-8"))]
