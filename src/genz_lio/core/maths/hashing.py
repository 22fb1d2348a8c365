"""Open addressing for the grids that kernels build for one scan."""

from __future__ import annotations

from typing import Tuple

import numpy as np

from genz_lio.core.maths.vec import Vec
from genz_lio.jit import helper

# Numbers the cells in use from 1 on: a hash table of rows, and each row's key. In row 0, the keys hold the count.
Grid = Tuple[np.ndarray, np.ndarray]

_BITS = 21  # per axis: 10 km at 5 mm, after which the cells repeat
_MASK = (1 << _BITS) - 1


@helper
def hashed(x: int, y: int, z: int) -> int:
    return x * 73856093 + y * 19349669 + z * 83492791


@helper
def _place_of(cell: Vec, grid: Grid) -> tuple[int, int]:
    """Where a cell is or would be in the table, and its key."""
    (table, keys), x, y, z = grid, int(cell[0]), int(cell[1]), int(cell[2])
    key, place = ((x & _MASK) << _BITS | y & _MASK) << _BITS | z & _MASK, hashed(x, y, z) & (len(table) - 1)
    while min(table[place], keys[table[place]] ^ key):  # one test, since whether a cell is in use cannot be foreseen
        place = (place + 1) & (len(table) - 1)
    return place, key


@helper
def row_of(cell: Vec, grid: Grid) -> int:
    """0 for a cell that is not in use."""
    return int(grid[0][_place_of(cell, grid)[0]])


@helper
def claimed_row(cell: Vec, grid: Grid) -> int:
    """A cell that is not in use gets the next row."""
    (table, keys), (place, key) = grid, _place_of(cell, grid)
    if not table[place]:
        keys[0] += 1
        table[place], keys[keys[0]] = keys[0], key
    return int(table[place])


def empty_grid(cells: int, room: int = 2) -> Grid:
    """For so many cells at most, with at least `room` places for each: a collision costs more than clearing them."""
    return np.zeros(1 << (room * cells).bit_length(), np.int32), np.zeros(cells + 1, np.int64)


def rows_in_use(grid: Grid) -> int:
    return int(grid[1][0])
