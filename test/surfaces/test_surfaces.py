import numpy as np
import pytest

from genz_lio.geometry import apply
from genz_lio.surfaces.sight import sightings, view_of
from genz_lio.surfaces.surfels import merged, surfels
from places import ROOM, at

pytestmark = pytest.mark.kernels


def test_surfels_against_brute_force():
    rng = np.random.default_rng(1)
    points, weights = rng.uniform(-1, 1, (4000, 3)) * (1, 1, 0.03), rng.integers(1, 4, 4000)
    points[:, 2] += 0.4 * points[:, 0] ** 2
    found, rows = surfels(points, 0.2, weights)
    keys = np.floor(points / 0.2)
    for i in range(0, len(points), 97):
        own, near = (np.abs(keys - keys[i]).max(axis=1) <= reach for reach in (0, 1))
        values, vectors = np.linalg.eigh(np.cov(points[near].T, fweights=weights[near], bias=True))
        np.testing.assert_allclose(found.means[rows[i]], np.average(points[own], 0, weights[own]), atol=1e-9)
        np.testing.assert_allclose(found.centres[rows[i]], np.average(points[near], 0, weights[near]), atol=1e-9)
        assert abs(found.normals[rows[i]] @ vectors[:, 0]) == pytest.approx(1)
        assert found.thickness[rows[i]] == pytest.approx(values[0] / values[1], abs=1e-3)


def test_merging_in_parts_is_merging_at_once():
    rows = np.column_stack((np.random.default_rng(2).uniform(-1, 1, (900, 4)), np.ones(900)))
    at_once, in_parts = merged(rows, 0.5), merged(np.vstack([merged(part, 0.5) for part in np.split(rows, 3)]), 0.5)
    assert (len(at_once), at_once[:, -1].sum()) == (64, 900)
    np.testing.assert_allclose(in_parts, at_once)


def test_walls_are_hit_the_air_is_passed_and_what_is_hidden_is_neither():
    pose = at(6, 5, yaw=40)
    view, ends = view_of(ROOM.returns(pose, 20_000), pose), ROOM.returns(pose, 500)
    ends = ends[np.abs(apply(pose, ends)[:, 2] - 1.5) < 1]
    normals = ROOM.mesh.nearest_normals(apply(pose, ends))
    shares = [sightings(apply(pose, ends * way), normals, [view], 0.0).mean(axis=1) for way in (1, 0.5, 1.5)]
    np.testing.assert_allclose(shares, [(1, 0), (0, 1), (0, 0)], atol=0.2)
    assert shares[0][1] < 0.02
