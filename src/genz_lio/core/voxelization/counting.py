"""The controller's temporary voxelization, which needs only a count and a median range."""

from __future__ import annotations

import numpy as np

from genz_lio.core.maths.vec import floor, load, norm, scale
from genz_lio.jit import kernel

_BITS = 21  # per axis: 1 km at 5 mm


@kernel
def _ranges_by_voxel(points: np.ndarray, size: float, table: np.ndarray, ranges: np.ndarray) -> int:
    """Fills `ranges` with that of each voxel's first point. `table` is an empty hash set, a power of two long."""
    count, mask, middle = 0, len(table) - 1, 1 << (_BITS - 1)
    for i in range(len(points)):
        x, y, z = floor(scale(load(points[i]), 1.0 / size))
        key = (((int(x) + middle) << _BITS | (int(y) + middle)) << _BITS) | (int(z) + middle)
        slot = (int(x) * 73856093 + int(y) * 19349669 + int(z) * 83492791) & mask
        while table[slot] != key and table[slot] != 0:
            slot = (slot + 1) & mask
        if table[slot] == 0:
            table[slot] = key
            ranges[count] = norm(load(points[i]))
            count += 1
    return count


def count_voxels(points: np.ndarray, size: float) -> tuple[int, float]:
    """The number of voxels that (n > 0, 3) points occupy, and their median range."""
    table, ranges = np.zeros(1 << (len(points) * 5 // 4).bit_length(), np.int64), np.empty(len(points))
    count = _ranges_by_voxel(points, size, table, ranges)
    return count, float(np.partition(ranges[:count], count // 2)[count // 2])
