"""Moves every point to the LiDAR frame at the end of its sweep."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.config.schema import Lidar
from genz_lio.core.data import Scan
from genz_lio.core.inertial.propagation import Motion
from genz_lio.core.maths.vec import add, dot, load, origin, rotate, scale, store
from genz_lio.geometry import inverse
from genz_lio.jit import kernel

ENOUGH = 0.85  # of the points wanted
_GOLDEN = 0.6180339887498949  # its multiples spread evenly and never lock onto a beam count


class Deskewed(NamedTuple):
    points: np.ndarray  # (n, 3) m
    intensity: np.ndarray | None  # (n,)


@kernel
def _select(points: np.ndarray, limits: tuple[float, float], chosen: np.ndarray) -> int:
    """Tries as many evenly spread points as `chosen` is long, lists those in range there, and counts them."""
    stride, kept = len(points) / max(len(chosen), 1), 0
    for pick in range(len(chosen)):
        dither = pick * _GOLDEN - np.floor(pick * _GOLDEN)
        i = min(int((pick + dither) * stride), len(points) - 1)
        point = load(points[i])
        chosen[kept] = i
        kept += limits[0] ** 2 < dot(point, point) <= limits[1] ** 2  # false for NaN
    return kept


@kernel
def _move(
    points: np.ndarray,
    times: np.ndarray,
    chosen: np.ndarray,
    knots: np.ndarray,
    transforms: np.ndarray,
    rates: np.ndarray,
    moved: np.ndarray,
) -> None:
    """Applies the transforms at the knots, interpolated to each point's time."""
    step = 0
    for row in range(len(chosen)):
        point = load(points[chosen[row]])
        time = min(max(np.float64(times[chosen[row]]), knots[0]), knots[-1])
        while time < knots[step]:
            step -= 1
        while time > knots[step + 1]:
            step += 1
        start, rate = transforms[step], rates[step]
        change = scale(add(rotate(rate, point), origin(rate)), time - knots[step])
        store(moved[row], add(add(rotate(start, point), origin(start)), change))


def deskew(scan: Scan, motion: Motion, imu_from_lidar: np.ndarray, lidar: Lidar, most: int) -> Deskewed:
    """The scan's valid points, thinned evenly to about `most`, in the LiDAR frame at the end of `motion`."""
    limits, count = (lidar.min_range, lidar.max_range), len(scan.points)
    chosen = np.empty(min(count, most), np.int64)
    kept = _select(scan.points, limits, chosen)
    if count > most and kept < ENOUGH * most:  # many were invalid
        chosen = np.empty(min(count, most * most // max(kept, 1)), np.int64)
        kept = _select(scan.points, limits, chosen)
    chosen = chosen[:kept]
    intensity = None if scan.intensity is None else scan.intensity[chosen]
    if scan.times is None:
        return Deskewed(scan.points.take(chosen, axis=0).astype(float), intensity)
    world_from_imu = np.zeros((len(motion.times), 4, 4))
    world_from_imu[:, :3, :3], world_from_imu[:, :3, 3], world_from_imu[:, 3, 3] = motion.rotations, motion.positions, 1
    world_from_lidar = world_from_imu @ imu_from_lidar
    transforms, knots = inverse(world_from_lidar[-1]) @ world_from_lidar, motion.times - scan.stamp
    rates = (transforms[1:] - transforms[:-1]) / (knots[1:] - knots[:-1] + 1e-12)[:, None, None]
    moved = np.empty((kept, 3))
    _move(scan.points, scan.times, chosen, knots, transforms, rates, moved)
    return Deskewed(moved, intensity)
