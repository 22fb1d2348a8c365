"""An occupancy grid from a map's points alone, without the rays that saw them."""

from __future__ import annotations

import numpy as np

from genz_lio.config.schema import Saving
from genz_lio.dense.occupancy import DEEPEST, FREE, LAYER, LEAST_RETURNS, OCCUPIED, Grid, empty_grid, lowest_layer
from genz_lio.errors import InputError

MOST_FITTED = 200_000  # points, for the floor
GAP = 0.4  # m between points of a floor or a ceiling, across which it is taken to run on
SPACING = 0.12  # m between a wall's points in the sparsest map
COLUMN = 1.0  # m: the lowest point in each such square is a sample of the floor


def _floor(points: np.ndarray, route: np.ndarray) -> np.ndarray:
    """(3,): its slopes along x and y and its height at the origin. A map's floor is seldom quite level."""
    points = points[:: len(points) // MOST_FITTED + 1]
    top = float(np.median(route[:, 2])) if len(route) else np.percentile(points[:, 2], 1) + DEEPEST / 2
    points = points[(points[:, 2] > top - DEEPEST) & (points[:, 2] < top)]
    if not len(points):
        raise InputError("The map shows no floor below the sensor, so it gives no grid.")
    plane, rows = (
        np.array((0, 0, lowest_layer(points[:, 2], top))),
        np.column_stack((points[:, :2], np.ones(len(points)))),
    )
    upwards = np.argsort(points[:, 2])
    lowest = upwards[np.unique(np.floor(points[upwards, :2] / COLUMN), axis=0, return_index=True)[1]]
    for chosen, tolerance in ((lowest, 6 * LAYER), (lowest, 3 * LAYER), (np.arange(len(points)), LAYER)):
        near = chosen[np.abs(rows[chosen] @ plane - points[chosen, 2]) < tolerance]
        plane = plane + np.linalg.lstsq(rows[near], points[near, 2] - rows[near] @ plane, rcond=None)[0]
    return plane


def grid_of_points(points: np.ndarray, route: np.ndarray, config: Saving) -> Grid:
    """Of (n, 3) points and the (k, 3) positions of the sensor, if known. The floor or a ceiling makes a cell free."""
    from scipy import ndimage  # slow to import

    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise InputError("The map has no points, so it gives no grid.")
    middle = np.append(np.median(points[:, :2], axis=0), 0)
    floor = _floor(points - middle, route)
    heights = points[:, 2] - (points - middle)[:, :2] @ floor[:2] - floor[2]
    in_band = (config.grid_low <= heights) & (heights <= config.grid_high)
    clear = ~in_band & (heights > -config.grid_low - LAYER) & (heights < config.grid_high + DEEPEST)
    band = floor[2] + config.grid_low, floor[2] + config.grid_high
    grid = empty_grid(np.vstack((points[in_band | clear, :2], route[:, :2], middle[:2])), config, band)

    def counts(chosen: np.ndarray) -> np.ndarray:
        found = np.zeros(grid.shades.shape, np.int32)
        np.add.at(found, grid.cells(points[chosen]), 1)
        return found

    def closed(marked: np.ndarray, gap: float) -> np.ndarray:
        size = 2 * round(gap / 2 / grid.resolution) + 1
        return ndimage.minimum_filter(ndimage.maximum_filter(marked, size), size)

    obstacles, side = counts(in_band), 2 * round(SPACING / 2 / grid.resolution) + 1
    accompanied = ndimage.convolve(obstacles, np.ones((side, side), np.int32)) >= LEAST_RETURNS
    grid.shades[closed(counts(clear) > 0, GAP)] = FREE
    grid.shades[closed(accompanied & (obstacles > 0), SPACING)] = OCCUPIED
    return grid.cleared_along(route)
