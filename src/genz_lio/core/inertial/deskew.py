"""Moves every point to the LiDAR frame at the end of its sweep."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.config import Config
from genz_lio.config.schema import Lidar
from genz_lio.core.data import Cloud, Deskewing, Scan
from genz_lio.core.inertial.propagation import Motion
from genz_lio.core.inertial.sweep import Bend
from genz_lio.core.maths.matrices import differences
from genz_lio.core.maths.vec import Vec, add, dot, load, norm, origin, rotate, scale, store, sub
from genz_lio.core.visibility.dust import DUST, SOLID, label_dust
from genz_lio.geometry import inverse
from genz_lio.jit import helper, kernel

ENOUGH = 0.85  # of the points wanted
GOLDEN = 0.6180339887498949  # its multiples spread evenly and never lock onto a beam count


@kernel
def _select(points: np.ndarray, dust: np.ndarray, limits: tuple[float, float, float], chosen: np.ndarray) -> int:
    """Tries as many evenly spread points as `chosen` is long, lists the valid ones there, and counts them.

    `limits` are the least and the greatest range, and that within which a point's chance falls as the range squared.
    """
    stride, kept = len(points) / max(len(chosen), 1), 0
    for pick in range(len(chosen)):
        dither = pick * GOLDEN - np.floor(pick * GOLDEN)
        i = min(int((pick + dither) * stride), len(points) - 1)
        point = load(points[i])
        chosen[kept] = i
        inside = max(limits[0] ** 2, dither * limits[2] ** 2) < dot(point, point) <= limits[1] ** 2  # false for NaN
        kept += inside and dust[i] != DUST
    return kept


@helper
def _lowered(point: Vec, elevation: float) -> Vec:
    """A return in the LiDAR frame, without an error of so many radians as seen at the horizon."""
    distance = norm(point)
    upward = sub((0.0, 0.0, distance), scale(point, point[2] / distance))
    return sub(point, scale(upward, elevation))


@kernel
def _move(
    points: np.ndarray,
    times: np.ndarray,
    chosen: np.ndarray,
    knots: np.ndarray,
    transforms: np.ndarray,
    rates: np.ndarray,
    elevation: float,
    moved: np.ndarray,
) -> None:
    """Applies the transforms at the knots, interpolated or extrapolated to each point's time."""
    step = 0
    for row in range(len(chosen)):
        point, time = _lowered(load(points[chosen[row]]), elevation), np.float64(times[chosen[row]])
        while step > 0 and time < knots[step]:
            step -= 1
        while step < len(rates) - 1 and time > knots[step + 1]:
            step += 1
        start, rate = transforms[step], rates[step]
        change = scale(add(rotate(rate, point), origin(rate)), time - knots[step])
        store(moved[row], add(add(rotate(start, point), origin(start)), change))


def _thinned(points: np.ndarray, dust: np.ndarray, lidar: Lidar, most: int, near: float = 0.0) -> np.ndarray:
    """The indices of about `most` valid points."""
    limits = lidar.min_range, lidar.max_range, near
    chosen = np.empty(min(len(points), most), np.int64)
    kept = _select(points, dust, limits, chosen)
    if len(points) > most and kept < ENOUGH * most:  # many were invalid
        chosen = np.empty(min(len(points), most * most // max(kept, 1)), np.int64)
        kept = _select(points, dust, limits, chosen)
    return chosen[:kept]


def deskewing(scan: Scan, motion: Motion, offset: float, imu_from_lidar: np.ndarray) -> Deskewing:
    """To the end of `motion`. `offset` is added to the points' times."""
    world_from_imu = np.zeros((len(motion.times), 4, 4))
    world_from_imu[:, :3, :3], world_from_imu[:, :3, 3], world_from_imu[:, 3, 3] = motion.rotations, motion.positions, 1
    world_from_lidar = world_from_imu @ imu_from_lidar
    return Deskewing(scan.stamp, motion.times - scan.stamp - offset, inverse(world_from_lidar[-1]) @ world_from_lidar)


def _moved(scan: Scan, chosen: np.ndarray, dust: np.ndarray, way: Deskewing) -> Cloud:
    times = np.zeros(len(scan.points), np.float32) if scan.times is None else scan.times
    rates = differences(way.transforms) / (differences(way.knots) + 1e-12)[:, None, None]
    moved = np.empty((len(chosen), 3))
    _move(scan.points, times, chosen, way.knots, way.transforms, rates, way.elevation, moved)
    intensity = np.zeros(len(chosen), np.float32) if scan.intensity is None else scan.intensity.take(chosen)
    phase = (times.take(chosen).astype(float) - (scan.start - scan.stamp)) / max(scan.end - scan.start, 1e-3)
    return Cloud(moved, intensity, phase, dust.take(chosen) != SOLID)


def deskew(scan: Scan, way: Deskewing, config: Config, enough: float = math.inf) -> Cloud:
    """The scan's valid points without dust, thinned evenly to `enough`, or to `voxel.max_input`."""
    dust = label_dust(scan.points, config.lidar) if config.visibility.dust else np.zeros(len(scan.points), np.uint8)
    return _moved(scan, _thinned(scan.points, dust, config.lidar, int(min(enough, config.voxel.max_input))), dust, way)


def deskew_all(
    scan: Scan, way: Deskewing, lidar: Lidar, most: int | None = None, near: float = 0.0
) -> tuple[Cloud, np.ndarray]:
    """Every return within the range limits, or about `most`, where the update put it; and its row in the scan.

    Within `near` metres, where they crowd into few voxels, they are thinned more.
    """
    solid = np.zeros(len(scan.points), np.uint8)
    chosen = _thinned(scan.points, solid, lidar, most or len(solid), near)
    cloud = _moved(scan, chosen, solid, way)
    return cloud if way.bend is None else Bend(way.bend).applied(cloud), chosen
