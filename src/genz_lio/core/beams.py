"""Learns by how much each of the LiDAR's beams is off in range, elevation and azimuth.

Beams that differ by a centimetre draw ridges on every wall, which travel with the sensor. Planes that are fitted to
them lean, and hold back a climb that little else shows. Outdoors their angles do the same to the ground, and turn the
map as it grows. A beam is known by its elevation, so no `ring` field is needed.
"""

from __future__ import annotations

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import ON_PLANE, Deskewing, Scan
from genz_lio.core.inertial.beam_model import displacements
from genz_lio.core.inertial.deskew import deskew_all
from genz_lio.core.map.voxel_map import VoxelMap
from genz_lio.core.matching.matcher import plane_matches
from genz_lio.core.matching.residuals import CAUCHY
from genz_lio.core.maths.vec import add, dot, load, norm, origin, rotate, sub
from genz_lio.core.visibility.directions import elevation_row
from genz_lio.jit import kernel

ROWS = 512  # of elevation, 0.22° apart at the horizon: finer than any LiDAR's beams but the densest
SIGMAS = np.array((0.01, *np.radians((0.05, 0.05))))  # m and rad, of the three errors before anything is learnt
UNSEEN_IN_COMMON = np.array((True, False, True))  # the map takes on the beams' mean range and azimuth, but not a cone
SAMPLE = 500  # returns of a scan
EAGER, INTERVAL = 100, 10  # it learns from so many scans, and then from one in so many
FORGETTING = 0.01  # at each of those, since the early planes have the ridges in them


@kernel
def _accumulate(
    measured: np.ndarray,
    points: np.ndarray,
    world_from_lidar: np.ndarray,
    matches: np.ndarray,
    information: np.ndarray,
    gradient: np.ndarray,
) -> None:
    """Adds up H^T R^-1 H and H^T R^-1 z by row. The `points` are the `measured` ones, corrected and deskewed."""
    for i in range(len(points)):
        match, ray = matches[i], rotate(world_from_lidar, load(points[i]))
        if match.kind == ON_PLANE:
            point, normal = load(measured[i]), load(match.normal)
            row, moves = elevation_row(point, norm(point), ROWS), displacements(point, norm(point))
            residual = dot(sub(add(ray, origin(world_from_lidar)), load(match.target)), normal)
            variance = match.variance + (residual / CAUCHY) ** 2
            for k in range(3):
                derivative = dot(rotate(world_from_lidar, moves[k]), normal)
                information[row, k] += derivative**2 / variance
                gradient[row, k] += derivative * residual / variance


def _summed(values: np.ndarray, least: float = 1e-30) -> np.ndarray:
    """Over the rows, by a product, which is several times quicker than `sum` along that axis."""
    return np.ones(ROWS) @ values + least


class Beams:
    """One scalar filter for each error of each row. `errors` is (ROWS, 3): what is taken off the returns."""

    def __init__(self, config: Config) -> None:
        self.errors, self._estimates, self._information = np.zeros((3, ROWS, 3))
        self.spreads = 0.0, 0.0  # m and rad: the rms of `errors` over the beams
        self._config, self._scans = config, 0

    def learn(self, scan: Scan, way: Deskewing, pose: np.ndarray, covariance: np.ndarray, voxel_map: VoxelMap) -> None:
        """From a scan that is not yet in the map, at the LiDAR's `pose` there, of the 6x6 `covariance`."""
        self._scans += 1
        if self._scans > EAGER and self._scans % INTERVAL:
            return
        (cloud, rows), sums = deskew_all(scan, way, self._config.lidar, SAMPLE), np.zeros((2, ROWS, 3))
        matches = plane_matches(cloud.points, pose, covariance, voxel_map)
        _accumulate(scan.points.take(rows, axis=0), cloud.points, pose, matches, *sums)
        information, gradient = sums * self._config.update.confidence
        self._update(information, gradient + information * (self.errors - self._estimates))

    def _update(self, information: np.ndarray, gradient: np.ndarray) -> None:
        """The estimates are applied as far as they outgrow their own noise, so sound beams are left alone."""
        self._information = (1 - FORGETTING) * self._information + information
        variances = 1 / (self._information + SIGMAS**-2)
        estimates = self._estimates + variances * (gradient - FORGETTING * self._estimates / SIGMAS**2)
        known = variances * self._information  # from 0 to 1
        common = _summed(known * estimates) / _summed(known**2)
        self._estimates = estimates - known * (common * UNSEEN_IN_COMMON)
        noise, power = _summed(known), _summed(self._estimates**2 / variances)
        self.errors = self._estimates * np.maximum(1 - noise / power, 0.0)
        squares = _summed(known * self.errors**2, least=0.0) / noise
        self.spreads = float(squares[0]) ** 0.5, float(squares[1:].sum()) ** 0.5
