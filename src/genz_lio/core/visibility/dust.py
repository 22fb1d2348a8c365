"""Tells dust, smoke and snow from surfaces.

Two rays a centimetre apart end on a surface at nearly one range. In dust their ranges are independent.
"""

from __future__ import annotations

import numpy as np

from genz_lio.config.schema import Lidar
from genz_lio.core.maths.vec import Vec, cross, dot, floor, load, norm, scale
from genz_lio.core.visibility.directions import direction_cell
from genz_lio.jit import helper, kernel

SOLID, UNSURE, DUST = 0, 1, 2  # an unsure return is the farthest in its direction, so it may have got through
ADJACENT = 0.03  # m between two rays that hit the same thing, if it is solid
SAME_RANGE = 0.05  # share of the range, beyond the noise
REGION = 0.5  # m: the edge of the cubes whose returns are judged together
RUNS, RUN = 10, 300  # a sample is so many runs of so many points, since neighbouring rays come together
CLEAR = 0.04  # pairs of rays at different ranges for each at the same, below which a sample shows no dust
_GRID, _REGIONS = (114, 360), 1 << 13  # directions about 1° apart; and the size of the table of regions

_DIRECTION = np.dtype([("last", "i4"), ("farthest", "f4")], align=True)  # `last` is a point's index plus 1
# Of the rays next to those that end in a region: how many end at the same range, beyond it, and short of it.
_NEIGHBOURS = np.dtype([("level", "i4"), ("beyond", "i4"), ("short", "i4")], align=True)
_RAY = np.dtype([("range", "f4"), ("region", "i4"), ("row", "i2"), ("column", "i2")], align=True)


@helper
def _region(point: Vec) -> int:
    x, y, z = floor(scale(point, 1 / REGION))
    return (int(x) * 73856093 + int(y) * 19349669 + int(z) * 83492791) & (_REGIONS - 1)


@kernel
def _compare(
    points: np.ndarray,
    limits: tuple[float, float],
    noise: float,
    rays: np.ndarray,
    directions: np.ndarray,
    regions: np.ndarray,
) -> tuple[int, int]:
    """Fills the tables, and counts the pairs of adjacent rays: all, and those that end at one range."""
    pairs = level_pairs = 0
    for i in range(len(points)):
        point, ray = load(points[i]), rays[i]
        distance = norm(point)
        if not limits[0] < distance <= limits[1]:
            continue
        ray.range, ray.region = distance, _region(point)
        ray.row, ray.column = direction_cell(point, distance, directions)
        direction = directions[ray.row, ray.column]
        if direction.last:
            other, area = rays[direction.last - 1], cross(point, load(points[direction.last - 1]))
            near, far = (ray, other) if ray.range < other.range else (other, ray)
            if dot(area, area) < (ADJACENT * far.range) ** 2:
                level = far.range - near.range < noise + SAME_RANGE * near.range
                regions[near.region].level += level
                regions[far.region].level += level
                regions[near.region].beyond += not level
                regions[far.region].short += not level
                pairs, level_pairs = pairs + 1, level_pairs + level
        direction.last, direction.farthest = i + 1, max(direction.farthest, ray.range)
    return pairs, level_pairs


@kernel
def _label(rays: np.ndarray, directions: np.ndarray, regions: np.ndarray, labels: np.ndarray) -> None:
    for i in range(len(rays)):
        ray = rays[i]
        region = regions[ray.region]
        if region.level < region.beyond or 3 * region.level < region.short:
            labels[i] = DUST if ray.range < directions[ray.row, ray.column].farthest else UNSURE


def _compared(points: np.ndarray, lidar: Lidar) -> tuple[bool, tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Whether the points are CLEAR, and the tables that `_label` takes."""
    tables = np.zeros(len(points), _RAY), np.zeros(_GRID, _DIRECTION), np.zeros(_REGIONS, _NEIGHBOURS)
    pairs, level = _compare(points, (lidar.min_range, lidar.max_range), 4 * lidar.range_sigma, *tables)
    return pairs - level < CLEAR * level, tables


def label_dust(points: np.ndarray, lidar: Lidar) -> np.ndarray:
    """SOLID, UNSURE or DUST for each of a scan's (n, 3) raw points, in any order. A sample may clear them all."""
    labels, stride = np.zeros(len(points), np.uint8), len(points) // RUNS
    sample = points[: RUNS * stride].reshape(RUNS, stride, 3)[:, :RUN].reshape(-1, 3)
    if stride <= 2 * RUN or not _compared(sample, lidar)[0]:
        _label(*_compared(points, lidar)[1], labels)
    return labels
