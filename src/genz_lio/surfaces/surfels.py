"""Voxel means, and the plane through each voxel's neighbourhood."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.core.map.index import distinct_keys
from genz_lio.core.maths.eigen import bilinear, eigenvectors, outer
from genz_lio.core.maths.vec import load, scale, store
from genz_lio.jit import kernel

LEAST_WEIGHT = 5.0  # returns in a neighbourhood whose plane counts
NO_PLANE = 1.0


def merged(rows: np.ndarray, size: float) -> np.ndarray:
    """The weighted means of (n, k) rows in each voxel. The first three columns are x, y, z; the last is the weight."""
    distinct, voxels = distinct_keys(np.floor(rows[:, :3] / size).astype(np.int32, order="C"))
    weights = np.bincount(voxels, rows[:, -1], len(distinct))
    sums = [np.bincount(voxels, column * rows[:, -1], len(distinct)) for column in rows.T[:-1].astype(float)]
    return np.column_stack((*(total / weights for total in sums), weights))


class Surfels(NamedTuple):
    """One for each voxel with points."""

    means: np.ndarray  # (m, 3) of its own points
    centres: np.ndarray  # (m, 3) of those in its 3 x 3 x 3 neighbourhood
    normals: np.ndarray  # (m, 3) of that neighbourhood, in either sense
    thickness: np.ndarray  # (m,) its variance along the normal over the least one across, or NO_PLANE


@kernel
def _sum_up(points: np.ndarray, weights: np.ndarray, voxels: np.ndarray, sums: np.ndarray) -> None:
    for i in range(len(points)):
        values = (1.0, *load(points[i]), *outer(load(points[i])))
        for k in range(10):
            sums[voxels[i], k] += weights[i] * values[k]


@kernel
def _fit(
    keys: np.ndarray,
    sums: np.ndarray,
    steps: np.ndarray,
    cursors: np.ndarray,
    total: np.ndarray,
    centres: np.ndarray,
    normals: np.ndarray,
    thickness: np.ndarray,
) -> None:
    """The keys are sorted, so a cursor for each of the nine neighbouring columns only ever moves on."""
    for i in range(len(keys)):
        for k in range(10):
            total[k] = 0.0
        for column in range(len(steps)):
            while cursors[column] < len(keys) and keys[cursors[column]] < keys[i] + steps[column] - 1:
                cursors[column] += 1
            row = cursors[column]
            while row < len(keys) and keys[row] <= keys[i] + steps[column] + 1:
                for k in range(10):
                    total[k] += sums[row, k]
                row += 1
        centre, a, b = scale(load(total[1:]), 1 / total[0]), load(total[4:]), load(total[7:])
        a, b, m = scale(a, 1 / total[0]), scale(b, 1 / total[0]), outer(centre)
        scatter = a[0] - m[0], a[1] - m[1], a[2] - m[2], b[0] - m[3], b[1] - m[4], b[2] - m[5]
        normal, across, _ = eigenvectors(scatter)
        ratio = (abs(bilinear(normal, scatter, normal)) + 1e-6) / (abs(bilinear(across, scatter, across)) + 1e-6)
        store(centres[i], centre)
        store(normals[i], normal)
        thickness[i] = ratio if total[0] >= LEAST_WEIGHT else NO_PLANE


def surfels(points: np.ndarray, size: float, weights: np.ndarray | None = None) -> tuple[Surfels, np.ndarray]:
    """Of (n > 0, 3) points, with each point's row among them. Open3D's normals take ten times as long."""
    corner = (np.floor(points.min(axis=0) / size) - 1) * size
    local = np.subtract(points, corner, dtype=float, order="C")
    x, y, z = (local / size).astype(np.int64).T
    layer = int(z.max()) + 2
    slab = layer * (int(y.max()) + 2)
    keys, voxels = np.unique(x * slab + y * layer + z, return_inverse=True)
    sums, steps = np.zeros((len(keys), 10)), np.add.outer(slab * np.arange(-1, 2), layer * np.arange(-1, 2)).ravel()
    _sum_up(local, np.ones(len(local)) if weights is None else np.ascontiguousarray(weights, float), voxels, sums)
    centres, normals, thickness = np.empty((len(keys), 3)), np.empty((len(keys), 3)), np.empty(len(keys))
    _fit(keys, sums, steps, np.zeros(9, np.int64), np.empty(10), centres, normals, thickness)
    return Surfels(sums[:, 1:4] / sums[:, :1] + corner, centres + corner, normals, thickness), voxels
