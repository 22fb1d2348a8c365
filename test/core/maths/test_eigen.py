"""Eigenvectors against NumPy."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio.core.maths.eigen import eigenvectors

pytestmark = pytest.mark.kernels


def test_eigenvectors_agree_with_numpy():
    rng = np.random.default_rng(0)
    for values in [*10 ** rng.uniform(-7, 0, (200, 3)), (0, 1, 1), (1e-6, 1, 1), (1, 1, 1), (0, 0, 0)]:
        turn = Rotation.random(random_state=rng).as_matrix()
        matrix = turn @ np.diag(values) @ turn.T
        vectors = np.array(eigenvectors((*np.diag(matrix), matrix[0, 1], matrix[0, 2], matrix[1, 2])))
        assert vectors @ vectors.T == pytest.approx(np.eye(3), abs=1e-9)
        assert np.diag(vectors @ matrix @ vectors.T) == pytest.approx(np.sort(values), abs=1e-7 * max(values) + 1e-12)
