"""Which points stand on something that fixes a place on the ground."""

import numpy as np
import pytest

from genz_lio.core.matching.landmarks import on_landmarks

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("far", [0, 128, -4000])
def test_a_pole_is_a_landmark_and_neither_the_ground_nor_a_wall_is(far):
    rng = np.random.default_rng(0)
    ground = rng.uniform((-9, -9, 0), (-1, -1, 0.1), (400, 3))
    wall = rng.uniform((0.1, 5.4, 0), (11.9, 5.5, 3), (600, 3))
    pole = rng.uniform((far - 4.6, 3.4 - 8 * bool(far), 0), (far - 4.4, 3.6 - 8 * bool(far), 5), (40, 3))
    marks = on_landmarks(np.vstack((ground, wall, pole)), np.eye(4))
    assert marks.tolist() == [False] * 1000 + [True] * 40
