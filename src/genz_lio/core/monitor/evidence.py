"""All that the monitor gets to see of a scan."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np


class Evidence(NamedTuple):
    """Vectors and matrices are in the map's axes. The defaults are those of a scan that shows nothing."""

    time: float  # s
    returns: int = 0  # valid points
    matches: int = 0
    inlier_ratio: float = 1.0  # of the points over a mapped plane, the share that lie on it
    overlap: float = 1.0  # the share of the scan that found a match
    plane_information: np.ndarray = np.zeros((3, 3))  # 1/m², on the position
    point_information: np.ndarray = np.zeros((3, 3))  # likewise, from the nearest points
    support: np.ndarray = np.zeros((3, 3))  # how many points that lie in their planes face each direction
    speed: float = 0.0  # m/s
    velocity_correction: np.ndarray = np.zeros(3)  # m/s by which the scan changed the prediction
    conflict: bool = False  # the solution separation test has failed
    imu_saturated: bool = False
    imu_missing: bool = False
    in_lift: bool = False
    on_wheels: bool = False  # wheel odometry holds whatever the scans do not
