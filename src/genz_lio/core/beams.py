"""Learns by how much each of the LiDAR's beams overstates its ranges.

Beams that differ by a centimetre draw ridges on every wall, which travel with the sensor. Planes that are fitted to
them lean, and hold back a climb that little else shows. A beam is known by its elevation, so no `ring` field is needed.
"""

from __future__ import annotations

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import ON_PLANE, Deskewing, Scan
from genz_lio.core.inertial.deskew import deskew_all
from genz_lio.core.map.voxel_map import VoxelMap
from genz_lio.core.matching.matcher import plane_matches
from genz_lio.core.matching.residuals import CAUCHY
from genz_lio.core.maths.vec import add, dot, load, norm, origin, rotate, sub, unit
from genz_lio.core.visibility.directions import elevation_row
from genz_lio.jit import kernel

ROWS = 512  # of elevation, 0.22° apart at the horizon: finer than any LiDAR's beams but the densest
SIGMA = 0.01  # m, of an offset before anything is learnt
SAMPLE = 500  # returns of a scan
EAGER, INTERVAL = 100, 10  # it learns from so many scans, and then from one in so many
FORGETTING = 0.01  # at each of those, since the early planes have the ridges in them


@kernel
def _accumulate(
    measured: np.ndarray, points: np.ndarray, world_from_lidar: np.ndarray, matches: np.ndarray, sums: np.ndarray
) -> None:
    """Adds H^T R^-1 [H z] to each row of `sums`. The `points` are the `measured` ones, corrected and deskewed."""
    for i in range(len(points)):
        match, ray = matches[i], rotate(world_from_lidar, load(points[i]))
        if match.kind == ON_PLANE:
            row = elevation_row(load(measured[i]), norm(load(measured[i])), len(sums))
            residual = dot(sub(add(ray, origin(world_from_lidar)), load(match.target)), load(match.normal))
            incidence, variance = dot(unit(ray), load(match.normal)), match.variance + (residual / CAUCHY) ** 2
            sums[row, 0] += incidence**2 / variance
            sums[row, 1] += incidence * residual / variance


class Beams:
    """One scalar filter for each row. What the offsets have in common cannot be told from the map, and is left out."""

    def __init__(self, config: Config) -> None:
        self.range_offsets, self.spread = np.zeros(ROWS), 0.0  # m: those that are applied, and their rms over the beams
        self._estimates, self._information = np.zeros(ROWS), np.zeros(ROWS)  # m and 1/m²
        self._config, self._scans = config, 0

    def learn(self, scan: Scan, way: Deskewing, pose: np.ndarray, covariance: np.ndarray, voxel_map: VoxelMap) -> None:
        """From a scan that is not yet in the map, at the LiDAR's `pose` there, of the 6x6 `covariance`."""
        self._scans += 1
        if self._scans > EAGER and self._scans % INTERVAL:
            return
        (cloud, rows), sums = deskew_all(scan, way, self._config.lidar, SAMPLE), np.zeros((ROWS, 2))
        matches = plane_matches(cloud.points, pose, covariance, voxel_map)
        _accumulate(scan.points.take(rows, axis=0), cloud.points, pose, matches, sums)
        information, gradient = sums.T * self._config.update.confidence
        self._update(information, gradient + information * (self.range_offsets - self._estimates))

    def _update(self, information: np.ndarray, gradient: np.ndarray) -> None:
        """The estimates are applied as far as they outgrow their own noise, so sound beams are left alone."""
        self._information = (1 - FORGETTING) * self._information + information
        variances = 1 / (self._information + SIGMA**-2)
        estimates = self._estimates + variances * (gradient - FORGETTING * self._estimates / SIGMA**2)
        known = variances * self._information  # from 0 to 1
        self._estimates = estimates - known * (known @ estimates) / (known @ known + 1e-9)
        noise, power = known.sum(), np.sum(self._estimates**2 / variances)
        self.range_offsets = self._estimates * (1 - noise / power if power > noise else 0.0)
        self.spread = float(known @ self.range_offsets**2 / (noise + 1e-9)) ** 0.5
