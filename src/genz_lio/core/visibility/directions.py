"""A grid over the directions from the sensor, without trigonometry."""

from __future__ import annotations

import numpy as np

from genz_lio.core.maths.vec import Vec
from genz_lio.jit import helper


@helper
def direction_cell(point: Vec, distance: float, grid: np.ndarray) -> tuple[int, int]:
    """Of a finite point: the row by the sine of its elevation, and the column by the way round a square."""
    (x, y, z), (rows, columns) = point, grid.shape
    row = min(max(int((z / (distance + 1e-12) + 1) * rows / 2), 0), rows - 1)
    across = x / (abs(x) + abs(y) + 1e-12)
    around = 1 - across if y >= 0 else 3 + across
    return row, min(max(int(around * columns / 4), 0), columns - 1)
