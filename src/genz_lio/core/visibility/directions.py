"""A grid over the directions from the sensor, without trigonometry."""

from __future__ import annotations

import numpy as np

from genz_lio.core.maths.vec import Vec
from genz_lio.jit import helper


@helper
def elevation_row(point: Vec, distance: float, rows: int) -> int:
    """By the sine of a finite point's elevation."""
    return min(max(int((point[2] / (distance + 1e-12) + 1) * rows / 2), 0), rows - 1)


@helper
def direction_cell(point: Vec, distance: float, grid: np.ndarray) -> tuple[int, int]:
    """That row, and the column by the way round a square."""
    (x, y, _), columns = point, grid.shape[1]
    across = x / (abs(x) + abs(y) + 1e-12)
    around = 1 - across if y >= 0 else 3 + across
    return elevation_row(point, distance, grid.shape[0]), min(max(int(around * columns / 4), 0), columns - 1)
