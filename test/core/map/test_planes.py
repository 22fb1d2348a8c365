"""Planes against Monte Carlo and known shapes."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from core_support import SMALL, insert, matches, root_cell, wall
from genz_lio.core.data import ON_PLANE
from genz_lio.core.map.records import PLANE, VOLUME
from genz_lio.core.map.voxel_map import VoxelMap

pytestmark = pytest.mark.kernels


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


def test_a_corner_subdivides_into_planes():
    rng = np.random.default_rng(4)
    floor = np.column_stack((rng.uniform(3, 3.9, 600), rng.uniform(0, 1, 600), rng.normal(0.1, 0.003, 600)))
    voxel_map = insert(VoxelMap(SMALL), np.vstack((wall(rng, 3.9, 600), floor)), (1, 0.5, 1.5))
    assert root_cell(voxel_map, (3, 0, 0))["kind"] == VOLUME
    found = matches(voxel_map, np.array([[3.9, 0.3, 0.7], [3.3, 0.3, 0.1]]), SMALL, (1, 0.5, 1.5))
    assert np.abs(found["normal"]) == pytest.approx(np.array([[1, 0, 0], [0, 0, 1]]), abs=0.02)


@pytest.mark.parametrize(("overlap", "bias"), [(0, 0.02 * (2 / np.pi) ** 0.5), (2.5, 0)], ids=["half-normal", "whole"])
def test_a_wall_along_a_voxels_face_is_not_cut_into_halves_of_its_noise(overlap, bias):
    rng = np.random.default_rng(7)
    points = np.column_stack((rng.normal(4, 0.02, 2000), rng.uniform(0.05, 0.95, (2000, 2))))
    voxel_map = insert(VoxelMap(SMALL.updated({"map.overlap": overlap})), points, (0, 0.5, 0.5))
    near, far = (root_cell(voxel_map, (x, 0, 0))["centre"][0] + x for x in (3, 4))
    assert (near, far) == pytest.approx((4 - bias, 4 + bias), abs=0.002)
    assert set(voxel_map.points()[:, 3]) <= set(range(2000))
    assert len(np.unique(voxel_map.points()[:, 3])) == len(voxel_map.points())


def test_one_beams_slice_is_no_plane():
    points = np.column_stack((np.random.default_rng(6).uniform(0, 1, (50, 2)) + np.array([20, 0]), np.full(50, 0.5)))
    assert root_cell(insert(VoxelMap(SMALL), points, (0, 0, 0.5)), (20, 0, 0))["kind"] != PLANE


def test_a_corner_that_passes_for_a_plane_has_an_uncertain_normal():
    rng, leans = np.random.default_rng(4), []
    for depth in (0.0, 0.1, 0.15, 0.18):  # a deeper ledge passes for no plane
        ledge = np.column_stack((3.9 - rng.uniform(0, depth, 12), rng.uniform(0, 0.5, 12), np.full(12, 0.02)))
        points = np.vstack((wall(rng, 3.9, 60) * (1, 0.5, 0.4), ledge))
        config = SMALL.updated({"map.planarity": 0.01})
        found = matches(
            insert(VoxelMap(config), points, (1, 0.5, 1.5)), np.array([[3.89, 0.25, 0.2]]), config, (1, 0.5, 1.5)
        )
        assert found["kind"][0] == ON_PLANE
        leans.append((abs(found["normal"][0, 2]), np.hypot(found["tilt_u"][0, 2], found["tilt_v"][0, 2])))
    (_, flat_sigma), *corners = leans
    assert flat_sigma < 0.04
    assert all(3 * flat_sigma < error < 3 * sigma for error, sigma in corners)
