"""An error of elevation that all the LiDAR's beams share, as a state of the filter.

Such a LiDAR sees flat ground as a cone. A map that curves by about `elevation / range` radians a metre fits those
scans, so no scan shows the error. But the true vertical then turns in the map's frame as the rig travels, and the IMU
shows that.
"""

from __future__ import annotations

import math

import numpy as np

from genz_lio.core.state import ELEVATION, STANDARD_GRAVITY, Belief, by_part

ELEVATION_SIGMA = by_part((ELEVATION, math.radians(0.1)))
ELEVATION_WALK = by_part((ELEVATION, 2e-5))  # per √s, since other beams see the ground as the scene changes


def gravity_by_elevation(step: np.ndarray, spin_axis: np.ndarray, scale: float) -> np.ndarray:
    """(3,): how gravity changes in the map over a step in metres, for each radian of error that is left in the scans.

    `scale` is the scans' typical range. Returns that are too high make a bowl, if the LiDAR's `spin_axis` points up.
    """
    return STANDARD_GRAVITY * spin_axis[2] / max(scale, 1.0) * step * (1, 1, 0)


def with_elevation_spared(belief: Belief, misled_by: float) -> Belief:
    """Takes back what an IMU at fault has taught of the elevation, and unties that from the other states."""
    apart = np.arange(belief.size) == ELEVATION
    covariance = np.where(apart[:, None] == apart, belief.covariance, 0.0)
    return Belief(belief.time, belief.state.plus(by_part((ELEVATION, -misled_by))), covariance)
