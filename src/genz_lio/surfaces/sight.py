"""Counts the scans that see a piece of surface, and those that see through it."""

from __future__ import annotations

from typing import Iterable

import numpy as np

from genz_lio.core.maths.vec import add, cross, dot, load, norm, origin, rotate, sub
from genz_lio.core.visibility.directions import direction_cell
from genz_lio.core.visibility.range_image import CLEARANCE, CLEARANCE_RATIO, RangeImage, range_image
from genz_lio.geometry import inverse
from genz_lio.jit import kernel

NEAR_MISS = 0.06  # m within which a ray passes a point to have met it
BEHIND = 0.12  # m beyond the point's plane at which that ray must end


def view_of(points: np.ndarray, world_from_lidar: np.ndarray) -> RangeImage:
    """The range image of (n, 3) LiDAR-frame points, which keeps only the nearest one of each pixel."""
    image = range_image(np.ascontiguousarray(points, float), world_from_lidar)
    filled = image.pixels["nearest"] > 0
    nearest = image.points[image.pixels["index"][filled]]
    image.pixels["index"][filled] = np.arange(len(nearest))
    return image._replace(points=nearest)


@kernel
def _look(
    points: np.ndarray,
    normals: np.ndarray,
    lidar_from_world: np.ndarray,
    pixels: np.ndarray,
    returns: np.ndarray,
    margin: float,
    counts: np.ndarray,
) -> None:
    for i in range(len(points)):
        point = add(rotate(lidar_from_world, load(points[i])), origin(lidar_from_world))
        distance = norm(point)
        pixel, clearance = pixels[direction_cell(point, distance, pixels)], CLEARANCE + CLEARANCE_RATIO * distance
        if abs(pixel.nearest - distance) < clearance:
            counts[i, 0] += 1
        elif pixel.free > distance + clearance + margin:
            counts[i, 1] += 1
        elif pixel.nearest > distance:  # beside a floor or a wall, only this one ray can tell
            end, normal = load(returns[pixel.index]), rotate(lidar_from_world, load(normals[i]))
            beyond = dot(sub(end, point), normal) * np.sign(dot(point, normal))
            counts[i, 1] += beyond > BEHIND + margin and norm(cross(point, end)) < NEAR_MISS * pixel.nearest


def sightings(points: np.ndarray, normals: np.ndarray, views: Iterable[RangeImage], margin: float) -> np.ndarray:
    """(2, n): how many views hit each of (n, 3) points, and how many pass it. The views may be `margin` metres off."""
    counts = np.zeros((len(points), 2), np.int64)
    points, normals = np.ascontiguousarray(points, float), np.ascontiguousarray(normals, float)
    for view in views:
        _look(points, normals, inverse(view.map_from_lidar), view.pixels, view.points, margin, counts)
    return counts.T
