import numpy as np
import pytest

from genz_lio.core.inertial.sweep import SLICES
from genz_lio.core.update.residual_skew import residual_skew


def test_the_slope_is_that_of_least_squares_beside_a_rigid_pose():
    rng = np.random.default_rng(0)
    rows, residuals, turns = (
        rng.normal(size=(SLICES, 40, 6)),
        rng.normal(size=(SLICES, 40, 1)),
        rng.normal(size=(SLICES, 3)),
    )
    score, information = residual_skew(rows.transpose(0, 2, 1) @ np.concatenate((rows, residuals), axis=2), turns)
    design = np.concatenate((rows, rows[:, :, 3:] @ turns[:, :, None]), axis=2).reshape(-1, 7)
    assert score / information == pytest.approx(np.linalg.lstsq(design, residuals.ravel(), rcond=None)[0][6], rel=1e-4)
    assert 1 / information == pytest.approx(np.linalg.inv(design.T @ design)[6, 6], rel=1e-4)
