"""An error of elevation that all the LiDAR's beams share, as a state of the filter.

Such a LiDAR sees flat ground as a cone. A map that curves by about `elevation / range` radians a metre fits those
scans, so no scan shows the error. But the true vertical then turns in the map's frame as the rig travels, and the IMU
shows that.
"""

from __future__ import annotations

import math

import numpy as np

from genz_lio.config import schema
from genz_lio.core.state import ELEVATION, by_part

SIGMA = math.radians(0.1)
WALK = 2e-5  # rad per √s, since other beams see the ground as the scene changes


def prior_sigmas(config: schema.Map) -> np.ndarray:
    return by_part((ELEVATION, SIGMA if config.keep_level else 0.0))


def walks(config: schema.Map) -> np.ndarray:
    return by_part((ELEVATION, WALK if config.keep_level else 0.0))


def curvature(map_from_lidar: np.ndarray, scale: float) -> float:
    """Of the map, in radians a metre for each radian of error that is left in the scans.

    `scale` is the scans' typical range. Returns that are too high make a bowl, if the LiDAR's axis points up.
    """
    return float(map_from_lidar[2, 2] / max(scale, 1.0))
