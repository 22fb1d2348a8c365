"""Finds the points of a scan that belong to something upright: a bush, a trunk or a wall, but not open ground."""

from __future__ import annotations

import numpy as np

from genz_lio.core.maths.vec import floor, load, rotate
from genz_lio.jit import kernel

LEAST_HEIGHT = 0.3  # m between the lowest and the highest point over one square metre
_SIDE = 128  # m after which the grid wraps round


@kernel
def _mark(points: np.ndarray, rotation: np.ndarray, lowest: np.ndarray, highest: np.ndarray, marks: np.ndarray) -> None:
    for measuring in (True, False):
        for i in range(len(points)):
            point = rotate(rotation, load(points[i]))
            x, y, _ = floor(point)
            column = int(x) & (_SIDE - 1), int(y) & (_SIDE - 1)
            if measuring:
                lowest[column], highest[column] = min(lowest[column], point[2]), max(highest[column], point[2])
            else:
                marks[i] = highest[column] - lowest[column] > LEAST_HEIGHT


def on_vertical_structure(points: np.ndarray, world_from_lidar: np.ndarray) -> np.ndarray:
    """For each of (n, 3) LiDAR-frame points, whether others lie well above or below it."""
    lowest, marks = np.full((_SIDE, _SIDE), np.inf, np.float32), np.empty(len(points), bool)
    _mark(points, world_from_lidar, lowest, -lowest, marks)
    return marks
