"""The controller's temporary voxelization, which needs only a count and a median range."""

from __future__ import annotations

import numpy as np

from genz_lio.core.maths.hashing import empty_table, place_of
from genz_lio.core.maths.vec import floor, load, norm, scale
from genz_lio.jit import kernel


@kernel
def _ranges_by_voxel(points: np.ndarray, size: float, table: np.ndarray, ranges: np.ndarray) -> int:
    """Fills `ranges` with that of each voxel's first point."""
    count = 0
    for i in range(len(points)):
        place, key = place_of(floor(scale(load(points[i]), 1.0 / size)), table)
        if table[place] == 0:
            table[place] = key
            ranges[count] = norm(load(points[i]))
            count += 1
    return count


def count_voxels(points: np.ndarray, size: float) -> tuple[int, float]:
    """The number of voxels that (n > 0, 3) points occupy, and their median range."""
    table, ranges = empty_table(len(points)), np.empty(len(points))
    count = _ranges_by_voxel(points, size, table, ranges)
    return count, float(np.partition(ranges[:count], count // 2)[count // 2])
