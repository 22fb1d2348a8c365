"""The root voxels in which each query point is searched for."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from genz_lio.core.map.voxel_map import VoxelMap
from genz_lio.core.maths.vec import add, floor, load, origin, rotate, scale, store, sub
from genz_lio.jit import kernel

_ALL = sorted(itertools.product((-1, 0, 1), repeat=3), key=lambda step: sum(map(abs, step)))


def _table(rule: str) -> tuple[np.ndarray, np.ndarray]:
    """For each of a voxel's 27 regions, the steps to its candidates, own voxel and then nearest first."""
    steps, counts = np.zeros((len(_ALL), len(_ALL), 3)), np.zeros(len(_ALL), np.int64)
    for region, sides in enumerate(itertools.product((-1, 0, 1), repeat=3)):
        sharing = [step for step in _ALL if all(along in (0, side) for along, side in zip(step, sides))]
        chosen = sharing if rule == "pruned" else _ALL[: int(rule)]
        steps[region, : len(chosen)], counts[region] = chosen, len(chosen)
    return steps, counts


_TABLES = {rule: _table(rule) for rule in ("pruned", "7", "27")}


class Candidates(NamedTuple):
    """Point i has the rows from starts[i] up to starts[i + 1]; the first is its own voxel."""

    starts: np.ndarray
    keys: np.ndarray
    slots: np.ndarray  # 0 where the map has no such voxel


@kernel
def _list_keys(
    points: np.ndarray,
    world_from_lidar: np.ndarray,
    root_size: float,
    steps: np.ndarray,
    counts: np.ndarray,
    starts: np.ndarray,
    keys: np.ndarray,
) -> None:
    for i in range(len(points)):
        point = scale(add(rotate(world_from_lidar, load(points[i])), origin(world_from_lidar)), 1 / root_size)
        key = floor(point)
        x, y, z = scale(sub(point, key), 3.0)
        region = min(int(x), 2) * 9 + min(int(y), 2) * 3 + min(int(z), 2)
        for k in range(counts[region]):
            store(keys[starts[i] + k], add(key, load(steps[region, k])))
        starts[i + 1] = starts[i] + counts[region]


def find_candidates(points: np.ndarray, world_from_lidar: np.ndarray, voxel_map: VoxelMap, rule: str) -> Candidates:
    """Looks up the candidates of (n, 3) LiDAR-frame points in one batch."""
    steps, counts = _TABLES[rule]
    starts, keys = np.zeros(len(points) + 1, np.int64), np.empty((len(points) * int(counts.max()), 3), np.int32)
    _list_keys(points, world_from_lidar, voxel_map.root_size, steps, counts, starts, keys)
    keys = keys[: starts[-1]]
    return Candidates(starts, keys, voxel_map.index.find(keys))
