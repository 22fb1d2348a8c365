"""The search against brute force."""

import itertools

import numpy as np
import pytest

from core_support import SMALL, insert, matches, wall
from genz_lio.core.data import ON_PLANE, ON_POINT
from genz_lio.core.map.voxel_map import VoxelMap
from genz_lio.core.matching.candidates import find_candidates

pytestmark = pytest.mark.kernels


def test_candidates_follow_the_regions():
    places = np.array(list(itertools.product((0.1, 0.5, 0.9), repeat=3))) + np.array([-3, 0, 7])
    found = find_candidates(places, np.eye(4), VoxelMap(SMALL), "pruned")
    for place, first, last in zip(places, found.starts, found.starts[1:]):
        reached = {tuple(np.floor(place + step)) for step in itertools.product((-0.33, 0, 0.33), repeat=3)}
        assert sorted(map(tuple, found.keys[first:last])) == sorted(reached)
        assert tuple(found.keys[first]) == (-3, 0, 7)


@pytest.mark.parametrize("rule", ["pruned", "7", "27"])
def test_nearest_point_matches_brute_force_over_the_candidates(rule):
    rng = np.random.default_rng(2)
    config = SMALL.updated({"map.min_points": 1000, "map.mature_points": 1000, "search.candidates": rule})
    config = config.updated({"search": {"min_radius": 0.45, "max_radius": 0.45}, "update.beam_aware": False})
    voxel_map, queries = insert(VoxelMap(config), rng.uniform(-3, 3, (900, 3))), rng.uniform(-3.5, 3.5, (500, 3))
    stored, found = voxel_map.points()[:, :3], find_candidates(queries, np.eye(4), voxel_map, rule)
    results = matches(voxel_map, queries, config)
    for query, match, first, last in zip(queries, results, found.starts, found.starts[1:]):
        members = (np.floor(stored)[:, None] == found.keys[first:last]).all(axis=2)
        distances = np.where(members.any(axis=1), np.linalg.norm(stored - query, axis=1), np.inf)
        assert (match["kind"] == ON_POINT) == (distances.min() < 0.45)
        if match["kind"]:
            assert match["target"] == pytest.approx(stored[distances.argmin()])
        if match["kind"] and rule != "pruned":  # R_disc, where every voxel is visited
            assert match["variance"] == pytest.approx(members.any(axis=0).sum() / members.sum())
    assert 100 < np.count_nonzero(results["kind"]) < 450


def test_the_gate_and_the_likeliest_plane():
    rng, apart = np.random.default_rng(3), {"map.overlap": 0}  # or the two walls would be fitted as one
    config = SMALL.updated({"update.point_to_point": False, "search.own_voxel_first": False, **apart})
    voxel_map = insert(VoxelMap(config), np.vstack((wall(rng, 3.97), wall(rng, 4.03))))
    found = matches(voxel_map, np.array([[x, 0.5, 0.5] for x in (3.99, 4.01, 3.92, 3.89)]), config)
    assert list(found["kind"]) == [ON_PLANE, ON_PLANE, ON_PLANE, 0]
    assert found["target"][:3, 0] == pytest.approx([3.97, 4.03, 3.97], abs=2e-3)
