"""Assesses each update: whether to accept it, whether to map it, and when track is lost."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.config.schema import Lidar
from genz_lio.core.data import Scan, Statistics, Status
from genz_lio.core.inertial.buffer import SWEEP, ImuSteps
from genz_lio.core.update.iterated import Correction

LEAST_POINTS = 50  # in a scan that is worth matching
LEAST_MATCHES = 10
GREATEST_SPEED = 150.0  # m/s
LEAST_INLIER_RATIO = 0.4
SUSPECT_DROP = 0.2  # below the mean inlier ratio
AVERAGING_RATE = 0.1  # per scan, so that a lasting change of the scene becomes usual within a second
LONGEST_UNMAPPED = 1.0  # s
TOLERATED = 2.0  # s that the IMU bridges an unconstrained direction without harm
RECOVERY = 4.0  # times faster than it grew, that count runs down


class Assessment(NamedTuple):
    status: Status
    reason: str
    accept: bool  # the update replaces the prediction
    insert: bool  # the scan goes into the map
    unconstrained: float = 0.0  # s for which a direction has been left to the IMU


TRACKING = Assessment(Status.TRACKING, "", accept=True, insert=True)


def usable(scan: Scan, lidar: Lidar) -> bool:
    squared = np.einsum("ij,ij->i", scan.points, scan.points)
    return bool(np.count_nonzero((squared > lidar.min_range**2) & (squared < lidar.max_range**2)) >= LEAST_POINTS)


class Health:
    def __init__(self, time: float, lost_after: float) -> None:
        self._last_good = self._last_sound = time
        self._lost_after = lost_after
        self._unconstrained = 0.0
        self.mean_inlier_ratio = 0.9

    def assess(self, steps: ImuSteps, statistics: Statistics, correction: Correction) -> Assessment:
        time = correction.posterior.time
        if statistics.points < LEAST_POINTS:
            return self._rejected(time, "too few LiDAR returns")
        if correction.statistics["plane_matches"] + correction.statistics["point_matches"] < LEAST_MATCHES:
            return self._rejected(time, "nothing in the scan matches the map")
        if correction.statistics["agreement"] < LEAST_INLIER_RATIO:
            return self._rejected(time, "the scan disagrees with the map")
        if not np.linalg.norm(correction.posterior.state.velocity) < GREATEST_SPEED:
            return self._rejected(time, "the velocity is implausible")
        elapsed, self._last_good = min(time - self._last_good, SWEEP), time
        change = elapsed if correction.statistics["degenerate_directions"] else -RECOVERY * elapsed
        self._unconstrained = max(self._unconstrained + change, 0.0)
        if fault := steps.fault:
            # A knock or a gap passes, but an IMU that stays bad must not starve the map.
            return Assessment(Status.DEGRADED, fault, accept=True, insert=time - self._last_sound > LONGEST_UNMAPPED)
        self._last_sound = time
        drop = self.mean_inlier_ratio - correction.statistics["agreement"]
        self.mean_inlier_ratio -= AVERAGING_RATE * drop
        if drop > SUSPECT_DROP:
            return Assessment(Status.DEGRADED, "the scan fits the map worse than usual", accept=True, insert=False)
        if self._unconstrained > TOLERATED and change > 0:
            reason = "the scene leaves a direction unconstrained"
            return Assessment(Status.DEGRADED, reason, accept=True, insert=True, unconstrained=self._unconstrained)
        return TRACKING

    def _rejected(self, time: float, reason: str) -> Assessment:
        status = Status.LOST if time - self._last_good > self._lost_after else Status.DEGRADED
        return Assessment(status, reason, accept=False, insert=False)
