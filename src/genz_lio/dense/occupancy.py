"""The occupancy grid of a band of heights."""

from __future__ import annotations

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
LEAST_FLOOR, SPREAD = 0.01, 4  # of the returns below the sensor; and the layers over which a floor may be spread


class Grid(NamedTuple):
    shades: np.ndarray  # (columns along x, rows along y)
    corner: np.ndarray  # (2,) m
    resolution: float
    band: tuple[float, float]  # z in the world


def floor_height(collected: Collected) -> float:
    """The lowest layer under the sensor that stands out; for a LiDAR that hardly looks down, where the walls end."""
    top, stride, heights = float(np.median(collected.poses[:, 2, 3])), len(collected.views) // 300 + 1, []
    for pose, piece in zip(collected.poses[::stride], collected.views[::stride]):
        returns = collected.spool.read(piece)
        heights.append(apply(pose, returns[np.linalg.norm(returns, axis=1) < NEAR])[:, 2])
    counts, edges = np.histogram(np.concatenate(heights), round(DEEPEST / LAYER), (top - DEEPEST, top))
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


def occupancy(collected: Collected, points: Iterable[np.ndarray], config: Saving) -> Grid:
    """`points` is the cleaned map in batches."""
    size, floor = config.grid_resolution, floor_height(collected)
    band, occupied = (floor + config.grid_low, floor + config.grid_high), [np.empty((0, 2), np.int64)]
    for rows in points:
        rows = rows[(band[0] <= rows[:, 2]) & (rows[:, 2] <= band[1])]
        cells, where = np.unique(np.floor(rows[:, :2] / size).astype(np.int64), axis=0, return_inverse=True)
        occupied.append(cells[np.bincount(where.ravel(), rows[:, 4], len(cells)) >= LEAST_RETURNS])
    cells = np.concatenate(occupied)
    spanned = np.vstack((cells, np.floor(collected.poses[:, :2, 3] / size).astype(np.int64)))
    first, shape = spanned.min(axis=0) - round(1 / size), np.ptp(spanned, axis=0) + 2 * round(1 / size) + 1
    if shape.prod() > MOST_CELLS:
        raise InputError(f"The grid would have {shape[0]} x {shape[1]} cells. Raise saving.grid_resolution.")
    shades, shift = np.full(shape, UNKNOWN, np.uint8), np.append(first, 0)
    for pose, piece in zip(collected.poses, collected.views):
        ends = apply(pose, collected.spool.read(piece)) / size - shift
        _clear(pose[:3, 3] / size - shift, ends, band[0] / size, band[1] / size, shades)
    shades[tuple((cells - first).T)] = OCCUPIED
    return Grid(shades, first * size, size, band)
