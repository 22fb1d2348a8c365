"""The controller's temporary voxelization, which needs only a count and a median range."""

from __future__ import annotations

import numpy as np

from genz_lio.core.maths.hashing import Grid, claimed_row, empty_grid, rows_in_use
from genz_lio.core.maths.vec import dot, floor, load, scale
from genz_lio.jit import kernel


@kernel
def _ranges_by_voxel(points: np.ndarray, size: float, grid: Grid, squared_ranges: np.ndarray) -> None:
    """Each voxel's row is left with its first point."""
    for i in range(len(points) - 1, -1, -1):
        point = load(points[i])
        squared_ranges[claimed_row(floor(scale(point, 1.0 / size)), grid)] = dot(point, point)


def count_voxels(points: np.ndarray, size: float) -> tuple[int, float]:
    """The number of voxels that (n > 0, 3) points occupy, and their median range."""
    grid, squared_ranges = empty_grid(len(points), room=1), np.empty(len(points) + 1)
    _ranges_by_voxel(points, size, grid, squared_ranges)
    count = rows_in_use(grid)
    return count, float(np.partition(squared_ranges[1 : count + 1], count // 2)[count // 2]) ** 0.5
