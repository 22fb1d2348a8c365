"""Tells from the beams of a spinning LiDAR whether a driver has deskewed its clouds.

Each beam keeps one elevation, so raw points lie on a few cones, and deskewing moves them off. Undoing the sweep's
motion brings them back, but only from the right instant. That holds in any scene, however little it fixes the pose.
"""

from __future__ import annotations

import math
from collections import Counter

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Deskewing, Estimate, Scan
from genz_lio.core.estimator import LEAST_STEP
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.deskew import deskew_all, deskewing
from genz_lio.core.inertial.propagation import integrate, state_before
from genz_lio.diagnosis.stretch import thinned
from genz_lio.sensors.decoder import distinct_instants

POINTS, EVERY = 1000, 3  # of a scan; and scans from one look to the next
SAME_BEAM = np.radians(0.05)
SHARPER = 1.5  # times as many pairs of points on one cone as under any other reading
DECISIVE, MOST_LOOKS = 3, 40  # by which a reading must lead; and in all
RAW = ""
MOVING = 0.5  # m/s or rad/s: more than a moored boat does


def moves(estimate: Estimate) -> bool:
    return max(math.hypot(*estimate.velocity), math.hypot(*estimate.angular_velocity)) > MOVING


def _at(way: Deskewing, time: float) -> np.ndarray:
    entries = [np.interp(time - way.stamp, way.knots, entry) for entry in way.transforms.reshape(len(way.knots), -1).T]
    return np.reshape(entries, (4, 4))


def _pairs(points: np.ndarray) -> int:
    """How many pairs of the points share an elevation, with one added for each point."""
    elevations = np.sort(np.arctan2(points[:, 2], np.hypot(points[:, 0], points[:, 1])))
    return int((np.searchsorted(elevations, elevations + SAME_BEAM) - np.arange(len(points))).sum())


def sharpness(scan: Scan, estimate: Estimate, imu: ImuBuffer, config: Config) -> dict[str, int]:
    """Of the cones: as the scan is, which is RAW, and with a deskewing to each instant undone."""
    scan = thinned(scan, POINTS)
    first = min(scan.start, scan.stamp, estimate.time - LEAST_STEP)
    state = state_before(estimate.belief.state, imu.steps(first, estimate.time))
    motion = integrate(state, imu.steps(first, max(scan.end, scan.stamp)))[1]
    way, found = deskewing(scan, motion, 0.0, config.extrinsic.matrix), {}
    for name, time in distinct_instants(scan).items():
        undone = way._replace(transforms=np.linalg.inv(way.transforms) @ _at(way, time))
        cloud, kept = deskew_all(scan, undone, config.lidar)
        found[name] = _pairs(cloud.points)
    return {RAW: _pairs(scan.points[kept]), **found}


class BeamCones:
    """Looks now and then while the rig moves, until a reading has won, or it is plain that the pattern has no cones."""

    def __init__(self, config: Config) -> None:
        self._config, self._moving = config, 0
        self._wins: Counter[str] = Counter()

    @property
    def raw(self) -> bool:
        """Whether the points have been found on their cones, where no driver has moved them."""
        return self._lead(RAW) >= DECISIVE

    def due(self, estimate: Estimate) -> bool:
        """Whether to look at the scan of this estimate."""
        if not moves(estimate):
            return False
        self._moving += 1
        return self._moving % EVERY == 0 and self._moving <= EVERY * MOST_LOOKS and not self.raw

    def look(self, scan: Scan, estimate: Estimate, imu: ImuBuffer) -> str | None:
        """Gives the instant to which the scans were deskewed, once that is clear."""
        found = sharpness(scan, estimate, imu, self._config)
        best, second = sorted(found, key=found.__getitem__, reverse=True)[:2]
        self._wins[best] += found[best] > SHARPER * found[second]
        return best if best != RAW and self._lead(best) >= DECISIVE else None

    def _lead(self, reading: str) -> int:
        return 2 * self._wins[reading] - sum(self._wins.values())
