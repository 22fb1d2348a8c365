"""How far a scan shows each direction to be free, and which points therefore belong to something that moves."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.core.maths.vec import Vec, add, load, norm, origin, rotate
from genz_lio.core.visibility.directions import direction_cell
from genz_lio.geometry import inverse
from genz_lio.jit import helper, kernel

CLEARANCE, CLEARANCE_RATIO = 0.1, 0.02  # m, and share of the range, by which rays must pass a point
_GRID = 50, 160  # about 2.3° each way, so that every row of a 16-beam scan has a beam
_STEPS, _INDICES, _NO_RETURN = 1e4, 2.0**26, 1e12  # of a rank: per metre; the most points; and beyond any point's
PIXEL = np.dtype([("nearest", "f4"), ("index", "i4"), ("free", "f4")], align=True)  # 0 for no return, or unknown


class RangeImage(NamedTuple):
    pixels: np.ndarray
    points: np.ndarray  # (n, 3) m in the LiDAR frame, which `index` refers to
    map_from_lidar: np.ndarray


@kernel
def _find_nearest(points: np.ndarray, ranks: np.ndarray, pixels: np.ndarray) -> None:
    """A rank is a point's range in whole steps, with its index as the fraction. So a minimum finds both, unbranched."""
    for i in range(len(points)):
        distance = norm(load(points[i]))
        place = direction_cell(load(points[i]), distance, pixels)
        ranks[place] = min(ranks[place], np.ceil(distance * _STEPS) + i / _INDICES)
    for row in range(pixels.shape[0]):
        for column in range(pixels.shape[1]):
            pixel, steps = pixels[row, column], np.floor(ranks[row, column])
            pixel.nearest = steps * (steps < _NO_RETURN) * (1 / _STEPS)
            pixel.index = (ranks[row, column] - steps) * _INDICES


@kernel
def _find_free(pixels: np.ndarray) -> None:
    """A direction is free only as far as the returns on all sides of it reach, which holds on a grazing surface too."""
    rows, columns = pixels.shape
    for row in range(1, rows - 1):
        for column in range(columns):
            free = pixels[row, column].nearest
            if free:
                free = min(free, pixels[row - 1, column].nearest, pixels[row + 1, column].nearest)
                for side in (column - 1, column + 1 - columns):
                    free = min(free, pixels[row, side].nearest)
                    free = min(free, pixels[row - 1, side].nearest or free, pixels[row + 1, side].nearest or free)
                pixels[row, column].free = free


def range_image(points: np.ndarray, map_from_lidar: np.ndarray) -> RangeImage:
    """Of (n, 3) deskewed points."""
    pixels = np.zeros(_GRID, PIXEL)
    _find_nearest(points, np.full(_GRID, _NO_RETURN), pixels)
    _find_free(pixels)
    return RangeImage(pixels, points, map_from_lidar)


@helper
def _passes(free: float, distance: float, margin: float) -> bool:
    return free > distance * (1 + CLEARANCE_RATIO) + CLEARANCE + margin


@helper
def seen_through(point: Vec, image_from_point: np.ndarray, pixels: np.ndarray, margin: float) -> bool:
    """Whether the image's rays pass a point by more than `margin` and the clearance."""
    local = add(rotate(image_from_point, point), origin(image_from_point))
    distance = norm(local)
    return _passes(pixels[direction_cell(local, distance, pixels)].free, distance, margin)


@kernel
def _mark_moving(
    points: np.ndarray,
    then_from_now: np.ndarray,
    now_from_then: np.ndarray,
    then: np.ndarray,
    then_points: np.ndarray,
    now: np.ndarray,
    margin: float,
    scratch: np.ndarray,
    marks: np.ndarray,
) -> None:
    """The points behind an earlier return are listed first and tested later, which spares a branch."""
    behind, blockers, count = scratch[0], scratch[1], 0
    for i in range(len(points)):
        local = add(rotate(then_from_now, load(points[i])), origin(then_from_now))
        distance = norm(local)
        pixel = then[direction_cell(local, distance, then)]
        hidden = (pixel.nearest > 0) & (pixel.nearest < distance - CLEARANCE - margin)
        marks[i], behind[count] = _passes(pixel.free, distance, margin), i
        blockers[count], count = pixel.index, count + hidden
    for k in range(count):
        marks[behind[k]] = seen_through(load(then_points[blockers[k]]), now_from_then, now, margin)


def moving(points: np.ndarray, then: RangeImage, now: RangeImage, margin: float) -> np.ndarray:
    """For (n, 3) points of the scan `now`: whether each is where space was free, or behind a surface that has gone.

    The first finds what comes nearer or crosses, and the second what draws away, such as the lorry ahead.
    """
    marks, then_from_now = np.empty(len(points), bool), inverse(then.map_from_lidar) @ now.map_from_lidar
    images, scratch = (then.pixels, then.points, now.pixels), np.empty((2, len(points)), np.int32)
    _mark_moving(points, then_from_now, inverse(then_from_now), *images, margin, scratch, marks)
    return marks
