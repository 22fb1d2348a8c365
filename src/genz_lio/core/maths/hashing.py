"""Open addressing for the grids that kernels build for one scan."""

from __future__ import annotations

import numpy as np

from genz_lio.core.maths.vec import Vec
from genz_lio.jit import helper

_BITS = 21  # per axis: 1 km at 5 mm


@helper
def hashed(x: int, y: int, z: int) -> int:
    return x * 73856093 + y * 19349669 + z * 83492791


@helper
def place_of(cell: Vec, table: np.ndarray) -> tuple[int, int]:
    """Where a cell's key is or would be in a table from `empty_table`, and that key, which is never 0."""
    x, y, z, middle = int(cell[0]), int(cell[1]), int(cell[2]), 1 << (_BITS - 1)
    key, place = ((x + middle) << _BITS | (y + middle)) << _BITS | (z + middle), hashed(x, y, z) & (len(table) - 1)
    while table[place] != key and table[place] != 0:
        place = (place + 1) & (len(table) - 1)
    return place, key


def empty_table(keys: int) -> np.ndarray:
    """With room for so many, and a power of two long."""
    return np.zeros(1 << (keys * 5 // 4).bit_length(), np.int64)
