"""Finds the points of a scan that fix a place on the ground: those on a bush, a trunk or a pole.

Open ground and the length of a wall look the same from wherever the sensor is, and show only where its beams fell.
"""

from __future__ import annotations

import math

import numpy as np

from genz_lio.core.maths.vec import floor, load, rotate
from genz_lio.jit import helper, kernel

LEAST_HEIGHT = 0.3  # m between the lowest and the highest point over one square metre
WALL_LENGTH, WALL_THINNESS = 0.5, 0.25  # standard deviations of a wall's plan over 3 x 3 m: in m, and across over along
_SIDE = 128  # m after which the grid wraps round
_UNKNOWN, _PLAIN, _LANDMARK = 0, 1, 2
# Over one square metre: the height range, and the count and moments of x and y within the square.
_COLUMN = np.dtype([(name, "f4") for name in ("lowest", "highest", "count", "x", "y", "xx", "xy", "yy")], align=True)


@helper
def _wall_at(row: int, column: int, grid: np.ndarray) -> bool:
    """Whether the upright columns round this one lie along a line."""
    n = x = y = xx = xy = yy = 0.0
    for i in range(-1, 2):
        for j in range(-1, 2):
            cell = grid[(row + i) & (_SIDE - 1), (column + j) & (_SIDE - 1)]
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
def _mark(points: np.ndarray, rotation: np.ndarray, grid: np.ndarray, kinds: np.ndarray, marks: np.ndarray) -> None:
    for measuring in (True, False):
        for i in range(len(points)):
            point = rotate(rotation, load(points[i]))
            corner = floor(point)
            row, column = int(corner[0]) & (_SIDE - 1), int(corner[1]) & (_SIDE - 1)
            cell, x, y, z = grid[row, column], point[0] - corner[0], point[1] - corner[1], point[2]
            if not measuring:
                if kinds[row, column] == _UNKNOWN:
                    upright = cell.highest - cell.lowest > LEAST_HEIGHT
                    kinds[row, column] = _LANDMARK if upright and not _wall_at(row, column, grid) else _PLAIN
                marks[i] = kinds[row, column] == _LANDMARK
                continue
            cell.lowest, cell.highest = (min(cell.lowest, z), max(cell.highest, z)) if cell.count else (z, z)
            cell.count, cell.x, cell.y = cell.count + 1, cell.x + x, cell.y + y
            cell.xx, cell.xy, cell.yy = cell.xx + x * x, cell.xy + x * y, cell.yy + y * y


def on_landmarks(points: np.ndarray, world_from_lidar: np.ndarray) -> np.ndarray:
    """For each of (n, 3) LiDAR-frame points, whether it is on something upright that is not a wall."""
    marks = np.empty(len(points), bool)
    _mark(points, world_from_lidar, np.zeros((_SIDE, _SIDE), _COLUMN), np.zeros((_SIDE, _SIDE), np.uint8), marks)
    return marks
