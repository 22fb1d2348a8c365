"""How well the scans have confirmed the velocity, as the covariance of a small, cautious Kalman filter.

The estimator's own covariance cannot tell. A sliding pose smears the surfaces that face its way, yet finds a few
slanted or young planes in every scan, and those add up to a certainty. This filter trusts the IMU less, counts a whole
second of scans for a fraction of one, and takes each correction of the velocity as a sign that more is to come.
"""

from __future__ import annotations

import math

import numpy as np

from genz_lio.core.inertial.process_noise import UNMEASURED_ACCEL
from genz_lio.core.maths.matrices import identity
from genz_lio.core.monitor.evidence import Evidence

IMU_WALK = 0.04  # m/s per √s, by which a velocity that rests on the IMU may stray
INFORMATION_RATE = 0.05  # s: the information on the velocity that a second of scans gives, over one's on the position
CONFIRMED = 0.065  # m/s, the deviation within which it is confirmed: three of them are 0.2 m in a second
HOLDING = IMU_WALK**2 / (INFORMATION_RATE * CONFIRMED**4)  # 1/m² of each scan that keep it so: 2.4 cm


class Confirmation:
    def __init__(self, covariance: np.ndarray) -> None:
        """From the 3x3 covariance of the first velocity."""
        self._covariance = covariance
        self.excess = _excess(covariance)  # (3,) m/s: by how much it is not confirmed, along the worst direction

    @property
    def confirmed(self) -> bool:
        return not self.excess.any()

    def add(self, evidence: Evidence, elapsed: float, information: np.ndarray) -> None:
        """`information` is what the scan can be trusted to give on the position, in 1/m²."""
        correction = evidence.velocity_correction
        covariance = self._covariance + IMU_WALK**2 * elapsed * identity(3) + np.outer(correction, correction)
        if evidence.imu_missing:  # along what the scan does not hold, anything may happen
            loose = np.linalg.inv(identity(3) + information / HOLDING)
            covariance += UNMEASURED_ACCEL**2 * elapsed * loose @ loose.T
        self._covariance = np.linalg.solve(
            identity(3) + covariance @ information * INFORMATION_RATE * elapsed, covariance
        )
        self.excess = _excess(self._covariance)


def _excess(covariance: np.ndarray) -> np.ndarray:
    """Tripled, since a pose that does slide smears its map, which then seems to hold it."""
    variances, directions = np.linalg.eigh(covariance)
    return 3 * directions[:, -1] * max(math.sqrt(variances[-1]) - CONFIRMED, 0.0)
