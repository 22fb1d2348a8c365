"""The index, and the map's bounds."""

import numpy as np
import pytest

from core_support import SMALL, insert
from genz_lio import Config
from genz_lio.core.map.index import VoxelIndex
from genz_lio.core.map.voxel_map import VoxelMap

pytestmark = pytest.mark.kernels


def test_the_index_keeps_its_slots_as_it_grows():
    index, keys = VoxelIndex(4), np.unique(np.random.default_rng(7).integers(-50, 50, (5000, 3), "i4"), axis=0)
    for part in np.array_split(np.arange(len(keys)), 9):
        index.add(keys[part], part.astype("i4") + 1)
    assert list(index.find(np.vstack((keys, keys, keys + 1000)))) == [*range(1, len(keys) + 1)] * 2 + [0] * len(keys)


def test_slots_go_by_the_order_of_the_points_whichever_threads_open3d_uses():
    points = np.random.default_rng(7).uniform(-8, 8, (60000, 3))
    keys, voxel_map = np.floor(points).astype("i4"), insert(VoxelMap(Config()), points)
    firsts = np.sort(np.unique(keys, axis=0, return_index=True)[1])
    assert list(voxel_map.index.find(keys[firsts])) == list(range(1, len(firsts) + 1))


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


def test_the_index_agrees_with_a_dict_while_keys_come_and_go():
    rng, index, truth = np.random.default_rng(10), VoxelIndex(1000), {}
    for step in range(12):
        keys = np.unique(rng.integers(-30, 30, (20_000, 3), "i4"), axis=0)
        names, slots = list(map(tuple, keys.tolist())), index.find(keys)
        assert slots.tolist() == [truth.get(name, 0) for name in names]
        index.erase(keys[slots > 0])
        index.add(keys[slots == 0], np.full(np.count_nonzero(slots == 0), step + 1, "i4"))
        truth.update(zip(names, ((step + 1) * (slots == 0)).tolist()))
