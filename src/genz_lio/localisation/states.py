"""What localisation reports."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from genz_lio.core.data import Estimate
from genz_lio.core.reasons import DISAGREEMENTS

LOADING, SEARCHING, AMBIGUOUS, FAILED = "loading", "searching", "ambiguous", "failed"  # with no pose
LOCALISED, OFF_MAP = "localised", "off the map"


class Fix(NamedTuple):
    state: str
    map_from_world: np.ndarray | None = None  # unless the place is unknown
    covariance: np.ndarray = np.zeros((6, 6))  # of the pose: position, then rotation about the map's axes
    inliers: float = 0.0  # the share of the last query that lay on the map

    def for_estimate(self, estimate: Estimate) -> Fix:
        """Between registrations the pose rests on the odometry, so it is not `localised` while that is astray."""
        astray = estimate.cause in DISAGREEMENTS or not len(estimate.clouds.matches)
        return self._replace(state=OFF_MAP) if self.state == LOCALISED and astray else self

    @property
    def sigma(self) -> float:
        """Of the position in its worst direction, m."""
        return math.nan if self.map_from_world is None else math.sqrt(np.linalg.eigvalsh(self.covariance[:3, :3])[-1])
