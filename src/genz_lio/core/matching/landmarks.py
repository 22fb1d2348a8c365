"""Finds the points of a scan that fix a place on the ground: those on a bush, a trunk or a pole.

Open ground and the length of a wall look the same from wherever the sensor is, and show only where its beams fell.
"""

from __future__ import annotations

import math

import numpy as np

from genz_lio.core.maths.hashing import Grid, claimed_row, empty_grid, row_of
from genz_lio.core.maths.vec import floor, load, rotate
from genz_lio.jit import helper, kernel

LEAST_HEIGHT = 0.3  # m between the lowest and the highest point over one square metre
WALL_LENGTH, WALL_THINNESS = 0.5, 0.25  # standard deviations of a wall's plan over 3 x 3 m: in m, and across over along
# Over one square metre: its corner, the height range, and the count and moments of x and y within the square.
_SUMS = "west", "south", "lowest", "highest", "count", "x", "y", "xx", "xy", "yy"
_COLUMN = np.dtype([*((name, "f4") for name in _SUMS), ("landmark", "?")], align=True)


@helper
def _wall_at(west: float, south: float, grid: Grid, columns: np.ndarray) -> bool:
    """Whether the upright columns round this one lie along a line."""
    n = x = y = xx = xy = yy = 0.0
    for i in range(-1, 2):
        for j in range(-1, 2):
            cell = columns[row_of((west + i, south + j, 0.0), grid)]
            if cell.highest - cell.lowest > LEAST_HEIGHT:
                n, x, y = n + cell.count, x + cell.x + i * cell.count, y + cell.y + j * cell.count
                xx, yy = (
                    xx + cell.xx + i * (2 * cell.x + i * cell.count),
                    yy + cell.yy + j * (2 * cell.y + j * cell.count),
                )
                xy += cell.xy + i * cell.y + j * cell.x + i * j * cell.count
    xx, xy, yy = xx / n - (x / n) ** 2, xy / n - x * y / n**2, yy / n - (y / n) ** 2
    mean, half = (xx + yy) / 2, math.hypot((xx - yy) / 2, xy)
    return mean + half > WALL_LENGTH**2 and mean - half < WALL_THINNESS**2 * (mean + half)


@kernel
def _mark(points: np.ndarray, rotation: np.ndarray, grid: Grid, columns: np.ndarray, rows: np.ndarray) -> None:
    """Fills the columns, and gives each point's row among them."""
    used = 0
    for i in range(len(points)):
        point = rotate(rotation, load(points[i]))
        west, south, _ = floor(point)
        rows[i] = claimed_row((west, south, 0.0), grid)
        cell, x, y, z = columns[rows[i]], point[0] - west, point[1] - south, point[2]
        cell.lowest, cell.highest = (min(cell.lowest, z), max(cell.highest, z)) if cell.count else (z, z)
        cell.west, cell.south, used = west, south, max(used, rows[i])
        cell.count, cell.x, cell.y = cell.count + 1, cell.x + x, cell.y + y
        cell.xx, cell.xy, cell.yy = cell.xx + x * x, cell.xy + x * y, cell.yy + y * y
    for cell in columns[1 : used + 1]:
        cell.landmark = cell.highest - cell.lowest > LEAST_HEIGHT and not _wall_at(cell.west, cell.south, grid, columns)


def on_landmarks(points: np.ndarray, world_from_lidar: np.ndarray) -> np.ndarray:
    """For each of (n, 3) LiDAR-frame points, whether it is on something upright that is not a wall."""
    columns, rows = np.zeros(len(points) + 1, _COLUMN), np.empty(len(points), np.int64)
    _mark(points, world_from_lidar, empty_grid(len(points)), columns, rows)
    return columns["landmark"][rows]
