"""Planes, the search and the map's bounds, against NumPy, Monte Carlo and brute force."""

import itertools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio import Config
from genz_lio.core.candidates import find_candidates
from genz_lio.core.data import ON_PLANE, ON_POINT, Clouds
from genz_lio.core.eigen import eigenvectors
from genz_lio.core.matcher import Matcher
from genz_lio.core.records import PLANE, THICK
from genz_lio.core.state import Belief, State
from genz_lio.core.voxel_index import VoxelIndex
from genz_lio.core.voxel_map import VoxelMap

pytestmark = pytest.mark.kernels
SMALL = Config().updated({"map.memory": 8})


def clouds(points):
    points = np.array(points, float)
    return Clouds(points, np.arange(len(points), dtype="f4"), points, np.zeros(len(points), "u1"))


def insert(voxel_map, points, sensor=(0, 0, 0)):
    sensor = np.array(sensor, float)
    voxel_map.insert(clouds(points - sensor), Belief(0.0, State(sensor), np.zeros((18, 18))), np.eye(4))
    return voxel_map


def matches(voxel_map, points, config, sensor=(0, 0, 0)):
    sensor = np.array(sensor, float)
    matcher = Matcher(clouds(points - sensor), 5.0, voxel_map, np.eye(4), config)
    matcher.linearise(State(sensor), np.zeros((6, 6)))
    return matcher.matches


def root_cell(voxel_map, key):
    return voxel_map.cells[voxel_map.roots["cell"][voxel_map.index.find(np.array([key], "i4"))[0]]]


def wall(rng, x, count=400):
    return np.column_stack((rng.normal(x, 0.003, count), rng.uniform(0.02, 0.98, (count, 2))))


def test_eigenvectors_agree_with_numpy():
    rng = np.random.default_rng(0)
    for values in [*10 ** rng.uniform(-7, 0, (200, 3)), (0, 1, 1), (1e-6, 1, 1), (1, 1, 1), (0, 0, 0)]:
        turn = Rotation.random(random_state=rng).as_matrix()
        matrix = turn @ np.diag(values) @ turn.T
        vectors = np.array(eigenvectors((*np.diag(matrix), matrix[0, 1], matrix[0, 2], matrix[1, 2])))
        assert vectors @ vectors.T == pytest.approx(np.eye(3), abs=1e-9)
        assert np.diag(vectors @ matrix @ vectors.T) == pytest.approx(np.sort(values), abs=1e-7 * max(values) + 1e-12)


def test_plane_covariance_matches_monte_carlo():
    rng, config = np.random.default_rng(1), SMALL.updated({"map.vet_planes": False})
    turn, centre = Rotation.from_rotvec([0.2, 0.9, 0.1]), np.array([6.5, 2.5, 0.5])
    exact = centre + turn.apply(rng.uniform(-1, 1, (40, 3)) * [0.35, 0.2, 0])
    ranges = np.linalg.norm(exact, axis=1, keepdims=True)
    queries, errors, predicted = centre + turn.apply([[0, 0, 0], [0.3, 0, 0], [-0.2, 0.25, 0]]), [], []
    for _ in range(600):
        bearings = exact / ranges + rng.normal(0, np.radians(0.05), exact.shape)
        noisy = bearings / np.linalg.norm(bearings, axis=1, keepdims=True) * rng.normal(ranges, 0.02)
        cell = root_cell(insert(VoxelMap(config), noisy), (6, 2, 0))
        assert cell["kind"] == PLANE
        offsets = queries - (6, 2, 0) - cell["centre"]
        errors.append(offsets @ cell["normal"])
        predicted.append(
            cell["offset_variance"] * (1 + (offsets @ cell["axis_u"]) ** 2 + (offsets @ cell["axis_v"]) ** 2)
        )
    assert np.mean(predicted, axis=0) == pytest.approx(np.var(errors, axis=0), rel=0.25)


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
    config = config.updated({"search": {"min_radius": 0.45, "max_radius": 0.45}})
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
    rng, config = (
        np.random.default_rng(3),
        SMALL.updated({"update.point_to_point": False, "search.own_voxel_first": False}),
    )
    voxel_map = insert(VoxelMap(config), np.vstack((wall(rng, 3.97), wall(rng, 4.03))))
    found = matches(voxel_map, np.array([[x, 0.5, 0.5] for x in (3.99, 4.01, 3.92, 3.89)]), config)
    assert list(found["kind"]) == [ON_PLANE, ON_PLANE, ON_PLANE, 0]
    assert found["target"][:3, 0] == pytest.approx([3.97, 4.03, 3.97], abs=2e-3)


def test_a_corner_subdivides_into_planes():
    rng = np.random.default_rng(4)
    floor = np.column_stack((rng.uniform(3, 3.9, 600), rng.uniform(0, 1, 600), rng.normal(0.1, 0.003, 600)))
    voxel_map = insert(VoxelMap(SMALL), np.vstack((wall(rng, 3.9, 600), floor)), (1, 0.5, 1.5))
    assert root_cell(voxel_map, (3, 0, 0))["kind"] == THICK
    found = matches(voxel_map, np.array([[3.9, 0.3, 0.7], [3.3, 0.3, 0.1]]), SMALL, (1, 0.5, 1.5))
    assert found["normal"] == pytest.approx(np.array([[-1, 0, 0], [0, 0, 1]]), abs=0.02)


def test_both_faces_of_a_thin_wall_get_their_own_plane():
    rng, behind, query = np.random.default_rng(5), (6, 0.5, 0.5), np.array([[3.64, 0.3, 0.3]])
    voxel_map = insert(VoxelMap(SMALL), wall(rng, 3.6))
    assert matches(voxel_map, query, SMALL, behind)["kind"][0] != ON_PLANE
    insert(voxel_map, wall(rng, 3.64), behind)
    assert matches(voxel_map, query, SMALL, behind)["target"][0, 0] == pytest.approx(3.64, abs=2e-3)


def test_one_beams_slice_is_no_plane():
    points = np.column_stack((np.random.default_rng(6).uniform(0, 1, (50, 2)) + np.array([20, 0]), np.full(50, 0.5)))
    assert root_cell(insert(VoxelMap(SMALL), points, (0, 0, 0.5)), (20, 0, 0))["kind"] != PLANE


def test_the_index_keeps_its_slots_as_it_grows():
    index, keys = VoxelIndex(4), np.unique(np.random.default_rng(7).integers(-50, 50, (5000, 3), "i4"), axis=0)
    for part in np.array_split(np.arange(len(keys)), 9):
        new, places = index.add(keys[part])
        index.assign(places, part[new] + 1)
    assert list(index.find(np.vstack((keys, keys, keys + 1000)))) == [*range(1, len(keys) + 1)] * 2 + [0] * len(keys)


def test_the_budget_holds_and_no_point_is_lost():
    rng, evicted = np.random.default_rng(8), []
    voxel_map, unbounded = VoxelMap(SMALL, evicted.append), VoxelMap(Config())
    for step in range(60):
        points = rng.uniform(0, 10, (3000, 3)) + np.array([10 * step, 0, 0])
        for target in (voxel_map, unbounded):
            insert(target, points, (10 * step, 0, 0))
        assert voxel_map.bytes_used < 9e6
    kept = voxel_map.points()
    assert len(evicted) > 10
    assert np.count_nonzero(kept[:, 0] > 560) == np.count_nonzero(unbounded.points()[:, 0] > 560)
    assert np.array_equal(np.unique(np.vstack((kept, *evicted)), axis=0), np.unique(unbounded.points(), axis=0))


def test_one_scan_beyond_the_pools_is_cut_off_safely():
    voxel_map = insert(VoxelMap(SMALL), np.random.default_rng(9).uniform(-100, 100, (60000, 3)))
    assert 0 < len(voxel_map.points()) < 60000
    assert insert(voxel_map, np.ones((1, 3))).bytes_used < 8.1e6
