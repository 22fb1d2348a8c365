"""Tells dust, smoke and snow from surfaces.

Two rays a centimetre apart end on a surface at nearly one range. In dust their ranges are independent.
Only the nearest return of each pulse is compared, since a second one lies beyond whatever the first has hit.
"""

from __future__ import annotations

import numpy as np

from genz_lio.config.schema import Lidar
from genz_lio.core.maths.hashing import hashed
from genz_lio.core.maths.vec import Vec, cross, dot, floor, load, norm, scale
from genz_lio.core.visibility.directions import direction_cell
from genz_lio.jit import helper, kernel

SOLID, UNSURE, DUST = 0, 1, 2  # an unsure return is the farthest in its direction, so it may have got through
ADJACENT = 0.03  # m between two rays that hit the same thing, if it is solid
SAME_RANGE = 0.05  # share of the range, beyond the noise
# Rad between two returns of one pulse. A beam's origin lies above or below the LiDAR's, so their elevations differ.
SAME_AZIMUTH, SAME_BEAM = 1e-4, 2.5e-3
REGION = 0.5  # m: the edge of the cubes whose returns are judged together
RUNS, RUN = 10, 300  # a sample is so many runs of so many points, since neighbouring rays come together
CLEAR = 0.04  # pairs of rays at different ranges for each at the same, below which a sample shows no dust
_GRID, _REGIONS = (114, 360), 1 << 13  # directions about 1° apart; and the size of the table of regions

_DIRECTION = np.dtype([("last", "i4"), ("farthest", "f4")], align=True)  # a link is a point's index plus 1
# Of the rays next to those that end in a region: how many end at the same range, beyond it, and short of it.
_NEIGHBOURS = np.dtype([("level", "i4"), ("beyond", "i4"), ("short", "i4")], align=True)
_RAY = np.dtype([("range", "f4"), ("region", "i4"), ("before", "i4"), ("row", "i2"), ("column", "i2")], align=True)


@helper
def _region(point: Vec) -> int:
    x, y, z = floor(scale(point, 1 / REGION))
    return hashed(int(x), int(y), int(z)) & (_REGIONS - 1)


@helper
def _same_pulse(first: Vec, second: Vec) -> bool:
    area, lengths = cross(first, second), dot(first, first) * dot(second, second)
    return area[2] ** 2 < SAME_AZIMUTH**2 * lengths and dot(area, area) < SAME_BEAM**2 * lengths


@kernel
def _link(points: np.ndarray, limits: tuple[float, float], rays: np.ndarray, directions: np.ndarray) -> None:
    """Links each pulse's nearest return to that of the pulse before it in the same direction."""
    for i in range(len(points)):
        point, ray = load(points[i]), rays[i]
        distance = norm(point)
        if not limits[0] < distance <= limits[1]:
            continue
        ray.range, ray.region = distance, _region(point)
        ray.row, ray.column = direction_cell(point, distance, directions)
        direction = directions[ray.row, ray.column]
        direction.farthest, last = max(direction.farthest, ray.range), direction.last - 1
        if last < 0 or not _same_pulse(point, load(points[last])):
            ray.before, direction.last = direction.last, i + 1
        elif ray.range < rays[last].range:
            ray.before, direction.last = rays[last].before, i + 1
            rays[last].before = 0


@kernel
def _compare(points: np.ndarray, noise: float, rays: np.ndarray, regions: np.ndarray) -> tuple[int, int]:
    """Fills `regions`, and counts the pairs of adjacent rays: all, and those that end at one range."""
    pairs = level_pairs = 0
    for i in range(len(points)):
        ray = rays[i]
        if ray.before:
            other, area = rays[ray.before - 1], cross(load(points[i]), load(points[ray.before - 1]))
            near, far = (ray, other) if ray.range < other.range else (other, ray)
            if dot(area, area) < (ADJACENT * far.range) ** 2:
                level = far.range - near.range < noise + SAME_RANGE * near.range
                regions[near.region].level += level
                regions[far.region].level += level
                regions[near.region].beyond += not level
                regions[far.region].short += not level
                pairs, level_pairs = pairs + 1, level_pairs + level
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
    rays = np.zeros(len(points), _RAY)
    directions = np.zeros(_GRID, _DIRECTION)
    regions = np.zeros(_REGIONS, _NEIGHBOURS)
    _link(points, (lidar.min_range, lidar.max_range), rays, directions)
    pairs, level = _compare(points, 4 * lidar.range_sigma, rays, regions)
    return pairs - level < CLEAR * level, (rays, directions, regions)


def label_dust(points: np.ndarray, lidar: Lidar) -> np.ndarray:
    """SOLID, UNSURE or DUST for each of a scan's (n, 3) raw points, in any order. A sample may clear them all."""
    labels, stride = np.zeros(len(points), np.uint8), len(points) // RUNS
    sample = points[: RUNS * stride].reshape(RUNS, stride, 3)[:, :RUN].reshape(-1, 3)
    if stride <= 2 * RUN or not _compared(sample, lidar)[0]:
        _label(*_compared(points, lidar)[1], labels)
    return labels
