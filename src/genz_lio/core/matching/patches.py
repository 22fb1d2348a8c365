"""The shape of the scan's own surface round each point that is matched.

A wall's foot lies in the floor's plane, and a riser's top in the tread's. By its place alone such a point would match
that plane, and pull along the wall. The patch round it shows that it stands across the plane rather than lying in it.
"""

from __future__ import annotations

import numpy as np

from genz_lio.core.data import Cloud
from genz_lio.core.maths.eigen import outer
from genz_lio.core.maths.hashing import Grid, claimed_row, empty_grid, row_of
from genz_lio.core.maths.vec import add, floor, load, rotate, scale, store, sub
from genz_lio.jit import kernel

WIDTH = 1.5  # of a patch, in voxel sizes: a cube of 2 x 2 x 2 cells
_CELL = np.dtype([("count", "f8"), ("sum", "f8", 3), ("outer", "f8", 6)], align=True)


@kernel
def _gather(
    dense: np.ndarray, suspect: np.ndarray, rotation: np.ndarray, size: float, grid: Grid, cells: np.ndarray
) -> None:
    """Sums the trusted points by cell. Row 0 stays empty."""
    for i in range(len(dense)):
        if suspect[i]:
            continue
        point = rotate(rotation, load(dense[i]))
        cell, squares = cells[claimed_row(floor(scale(point, 1 / size)), grid)], outer(point)
        cell.count += 1
        store(cell.sum, add(load(cell.sum), point))
        for k in range(6):
            cell.outer[k] += squares[k]


@kernel
def _spread(
    points: np.ndarray, rotation: np.ndarray, size: float, grid: Grid, cells: np.ndarray, patches: np.ndarray
) -> None:
    for i in range(len(points)):
        first = floor(sub(scale(rotate(rotation, load(points[i])), 1 / size), (0.5, 0.5, 0.5)))
        count, total, squares, products = 1e-30, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for octant in range(8):
            cell = cells[row_of(add(first, (float(octant & 1), float(octant >> 1 & 1), float(octant >> 2))), grid)]
            count, total = count + cell.count, add(total, load(cell.sum))
            squares, products = add(squares, load(cell.outer)), add(products, load(cell.outer[3:]))
        moments, centre = scale(squares, 1 / count) + scale(products, 1 / count), outer(scale(total, 1 / count))
        for k in range(6):
            patches[i, k] = moments[k] - centre[k]


def patches(points: np.ndarray, dense: Cloud, voxel_size: float, world_from_lidar: np.ndarray) -> np.ndarray:
    """(n, 6): the covariance of the trusted `dense` points round each of (n, 3) `points`, in the world's axes.

    Both are in the LiDAR frame.
    """
    grid, cells = empty_grid(len(dense.points), room=8), np.zeros(len(dense.points) + 1, _CELL)
    size, covariances = voxel_size * WIDTH / 2, np.empty((len(points), 6))
    _gather(dense.points, dense.suspect, world_from_lidar, size, grid, cells)
    _spread(points, world_from_lidar, size, grid, cells, covariances)
    return covariances
