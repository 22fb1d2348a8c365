"""The scan's patches against brute force, and what they do to a match."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from core_support import SMALL, cloud, insert, matches
from genz_lio.core.data import ON_PLANE
from genz_lio.core.map.voxel_map import VoxelMap
from genz_lio.core.matching.patches import WIDTH, patches
from genz_lio.geometry import rigid

pytestmark = pytest.mark.kernels

SENSOR = (-2.0, 0.5, 1.3)


def test_a_patch_is_the_covariance_of_the_trusted_points_in_the_cube_round_a_point():
    rng = np.random.default_rng(1)
    far, turn, cell = np.array([-60, 40, 3]), Rotation.random(random_state=1).as_matrix(), 0.4 * WIDTH / 2
    dense = cloud(far + rng.uniform(-1, 1, (3000, 3)))._replace(suspect=rng.random(3000) < 0.3)
    points, trusted = far + rng.uniform(-1.6, 1.6, (200, 3)), dense.points[~dense.suspect] @ turn.T
    found, empty = patches(points, dense, 0.4, rigid(turn, (5, 6, 7))), 0
    for point, patch in zip(points @ turn.T, found):
        inside = trusted[np.abs(trusted - np.round(point / cell) * cell).max(axis=1) < cell]
        expected, empty = (
            np.cov(inside.T, bias=True) if len(inside) > 1 else np.zeros((3, 3)),
            empty + (not len(inside)),
        )
        assert patch == pytest.approx(expected[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]], abs=1e-9)
    assert 10 < empty < 150


def _sheet(rng, low, high):
    return rng.uniform(low, high, (800, 3)) + rng.normal(0, 0.002, (800, 3))


@pytest.mark.parametrize("used", [False, True])
def test_a_walls_foot_hardly_counts_on_the_floors_plane(used):
    rng, config = np.random.default_rng(2), SMALL.updated({"search.patches": used})
    floor, wall = _sheet(rng, (0.1, 0.1, 0.5), (0.9, 0.9, 0.5)), _sheet(rng, (0.9, 0.1, 0.5), (0.9, 0.9, 1.0))
    voxel_map, queries = insert(VoxelMap(config), floor, SENSOR), np.array([[0.4, 0.5, 0.5], [0.9, 0.5, 0.515]])
    on_floor, at_foot = found = matches(voxel_map, queries, config, SENSOR, np.vstack((floor, wall)))
    assert list(found["kind"]) == [ON_PLANE, ON_PLANE]
    assert on_floor["variance"] < 0.012**2
    assert (at_foot["variance"] > 10 * on_floor["variance"]) == used
    assert on_floor["lying"] == pytest.approx(1, abs=0.01)
    assert (at_foot["lying"] < 0.1) == used


def test_range_noise_is_not_taken_for_a_patch_that_stands_across_its_plane():
    rng = np.random.default_rng(3)
    wall = _sheet(rng, (0.5, 0.1, 1.1), (0.5, 0.9, 1.9)) + rng.normal(0, (0.012, 0, 0), (800, 3))
    found = matches(insert(VoxelMap(SMALL), wall, SENSOR), wall[:100], SMALL, SENSOR, wall)
    assert np.count_nonzero((found["kind"] == ON_PLANE) & (found["lying"] == 1)) > 90
