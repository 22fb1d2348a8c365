"""The occupancy grid of a band of heights."""

from __future__ import annotations

import itertools
import math
from typing import Iterable, NamedTuple

import numpy as np

from genz_lio.config.schema import Saving
from genz_lio.core.maths.vec import add, load, norm, scale, sub
from genz_lio.dense.collector import Collected
from genz_lio.errors import InputError
from genz_lio.geometry import apply
from genz_lio.jit import kernel

OCCUPIED, UNKNOWN, FREE = 0, 205, 254  # the shades that map_saver writes
LEAST_RETURNS = 3  # in an occupied cell
MOST_CELLS = 400_000_000
LAYER, DEEPEST, NEAR = 0.05, 3.0, 15.0  # m: the floor is sought in such layers, so far below the sensor and so near
CLEARANCE, LONGEST_STEP = 0.15, 5.0  # m round the route that are free; and between two of its positions
LEAST_FLOOR, SPREAD = 0.01, 4  # of the returns below the sensor; and the layers over which a floor may be spread


class Grid(NamedTuple):
    shades: np.ndarray  # (columns along x, rows along y)
    corner: np.ndarray  # (2,) m
    resolution: float
    band: tuple[float, float]  # z in the world

    def cells(self, points: np.ndarray) -> tuple[np.ndarray, ...]:
        """The index of `shades` for (n, 2 or more) points."""
        return tuple(np.floor((points[:, :2] - self.corner) / self.resolution).astype(np.int64).T)

    def cleared_along(self, route: np.ndarray) -> Grid:
        """Frees the cells that the sensor has passed through, along (n, 3) positions, on this floor."""
        here = np.abs(route[:, 2] - np.mean(self.band)) < DEEPEST * 0.75
        steps = [
            (a, b)
            for a, b, both in zip(route, route[1:], here[1:] & here[:-1])
            if both and math.dist(a, b) < LONGEST_STEP
        ]
        way = np.vstack(
            [route[here], *(np.linspace(a, b, int(2 * math.dist(a, b) / self.resolution) + 2) for a, b in steps)]
        )
        reach = np.arange(-CLEARANCE, CLEARANCE + 1e-9, min(self.resolution / 2, CLEARANCE))
        for shift in itertools.product(reach, reach):
            if math.hypot(*shift) < CLEARANCE + 1e-9:
                self.shades[self.cells(way[:, :2] + shift)] = FREE
        return self


def empty_grid(spanned: np.ndarray, config: Saving, band: tuple[float, float]) -> Grid:
    """Of unknown cells, to a metre beyond (n, 2) points."""
    size = config.grid_resolution
    first, last = np.floor((spanned.min(axis=0) - 1) / size), np.floor((spanned.max(axis=0) + 1) / size)
    shape = last - first + 1
    if shape.prod() > MOST_CELLS:
        raise InputError(f"The grid would have {shape[0]:.0f} x {shape[1]:.0f} cells. Raise its resolution.")
    return Grid(np.full(shape.astype(int), UNKNOWN, np.uint8), first * size, size, band)


def floor_height(collected: Collected) -> float:
    top, stride, heights = float(np.median(collected.poses[:, 2, 3])), len(collected.views) // 300 + 1, []
    for pose, piece in zip(collected.poses[::stride], collected.views[::stride]):
        returns = collected.spool.read(piece)
        heights.append(apply(pose, returns[np.linalg.norm(returns, axis=1) < NEAR])[:, 2])
    return lowest_layer(np.concatenate(heights), top)


def lowest_layer(heights: np.ndarray, top: float) -> float:
    """The lowest under `top` that stands out; for a LiDAR that hardly looks down, where the walls end."""
    counts, edges = np.histogram(heights, round(DEEPEST / LAYER), (top - DEEPEST, top))
    share = np.cumsum(counts) / max(counts.sum(), 1)
    above = np.append(counts[SPREAD:], [counts.max()] * SPREAD)
    standing_out = (counts > 2 * above) & (counts > LEAST_FLOOR * counts.sum())
    lowest = int(np.argmax(standing_out if standing_out.any() else share > LEAST_FLOOR / 10))
    return float(edges[lowest + int(counts[lowest : lowest + SPREAD].argmax()) * standing_out.any()] + LAYER / 2)


@kernel
def _clear(start: np.ndarray, ends: np.ndarray, low: float, high: float, shades: np.ndarray) -> None:
    """Frees the cells over which rays run within the band, and those on whose floor they end. Units are cells."""
    for i in range(len(ends)):
        way = sub(load(ends[i]), load(start))
        steps = int(norm(way)) + 1
        for step in range(steps + 1):
            x, y, z = add(load(start), scale(way, step / steps))
            swept = z <= high and (z >= low or way[2] < 0)
            if swept and 0 <= x < shades.shape[0] and 0 <= y < shades.shape[1]:
                shades[int(x), int(y)] = FREE


def occupancy(collected: Collected, points: Iterable[np.ndarray], route: np.ndarray, config: Saving) -> Grid:
    """`points` is the cleaned map in batches, and `route` the sensor's (n, 3) positions."""
    size, floor = config.grid_resolution, floor_height(collected)
    band, occupied = (floor + config.grid_low, floor + config.grid_high), [np.empty((0, 2), np.int64)]
    for rows in points:
        rows = rows[(band[0] <= rows[:, 2]) & (rows[:, 2] <= band[1])]
        cells, where = np.unique(np.floor(rows[:, :2] / size).astype(np.int64), axis=0, return_inverse=True)
        occupied.append(cells[np.bincount(where.ravel(), rows[:, 4], len(cells)) >= LEAST_RETURNS])
    centres = (np.concatenate(occupied) + 0.5) * size
    grid = empty_grid(np.vstack((centres, collected.poses[:, :2, 3], route[:, :2])), config, band)
    shift = np.append(grid.corner / size, 0)
    for pose, piece in zip(collected.poses, collected.views):
        ends = apply(pose, collected.spool.read(piece)) / size - shift
        _clear(pose[:3, 3] / size - shift, ends, band[0] / size, band[1] / size, grid.shades)
    grid.shades[grid.cells(centres)] = OCCUPIED
    return grid.cleared_along(route)
