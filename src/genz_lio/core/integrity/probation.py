"""Decides when a map that was begun under way can be trusted, and when it is better begun again."""

from __future__ import annotations

import numpy as np

from genz_lio.core.calibration import ACCEL_BIAS_SIGMA
from genz_lio.core.state import VELOCITY, Belief
from genz_lio.core.update.degeneracy import CONFIRMING, FIRM, Firmness
from genz_lio.core.update.iterated import Correction

LONGEST_PROBATION = 10.0  # s
FEWEST_SCANS = 4.5  # since one may fit by chance
UNCONFIRMED_SPEED = 0.12  # m/s, one standard deviation
UNLIKELY = 3.0  # standard deviations
NEARLY = 6  # the power by which a scan that is not quite firm counts for less
YOUNG = 4.0  # s within which a wrong velocity or gravity at the start shows as a conflict


class Probation:
    """A map that is begun at a wrong speed is smeared, and builds no planes along the error.

    So it stands only once the planes of all its scans together have fixed every direction. Scans that are not firm by
    themselves cannot do that while it is young, since lorries that keep pace give such planes. When it is overdue, a
    map among few planes stands anyway, and so does the `last_try`.
    """

    def __init__(self, time: float, needed: bool = True, last_try: bool = True, speed_known: bool = False) -> None:
        self._begun, self._needed, self._last_try, self._speed_known = time, needed, last_try, speed_known
        self._information, self._firm_scans, self.stands = 0.0, 0.0, not needed  # 1/m², since the last unsound scan

    def passed(self, correction: Correction, on_wheels: bool) -> bool:
        """Takes in a scan that met no trouble."""
        statistics, firmness, time = correction.statistics, correction.firmness, correction.posterior.time
        lenient = self._last_try or statistics["plane_matches"] < statistics["point_matches"]
        if firmness.sound_support > CONFIRMING:
            self._information += min(firmness.planar_information, FIRM**-2 / FEWEST_SCANS)
            self._firm_scans += min(FIRM / firmness.planar_sigma, 1.0) ** NEARLY
        else:
            self._information, self._firm_scans = 0.0, 0.0
        confirmed = self._firm_scans > FEWEST_SCANS or (self._information >= FIRM**-2 and not self.young(time))
        self.stands = self.stands or confirmed or on_wheels or (lenient and self.overdue(time))
        return self.stands and not self._strains_the_imu(correction.posterior)

    def _strains_the_imu(self, belief: Belief) -> bool:
        """A start that took the rig's acceleration for a slope leaves a force that only an unlikely bias explains."""
        unlikely = np.linalg.norm(belief.state.accel_bias) > UNLIKELY * ACCEL_BIAS_SIGMA
        return bool(unlikely and self.young(belief.time) and not self._speed_known)

    def reserved(self, belief: Belief, firmness: Firmness) -> Belief:
        """While only chance matches face some direction, as on a stair, keeps the speed in doubt along the loosest.

        Else they would settle a wrong one, and its correction at the next landing would be put down to the IMU's bias.
        """
        if self.stands or self._speed_known or firmness.sound_support > CONFIRMING:
            return belief
        along, covariance = np.linalg.eigh(firmness.trusted)[1][:, 2], belief.covariance.copy()
        lacking = UNCONFIRMED_SPEED**2 - along @ covariance[VELOCITY, VELOCITY] @ along
        covariance[VELOCITY, VELOCITY] += max(lacking, 0.0) * np.outer(along, along)
        return Belief(belief.time, belief.state, covariance)

    def renewed(self, time: float) -> Probation:
        """For a map that is as good as new. A speed that was confirmed is still known: the IMU has carried it."""
        return Probation(time, speed_known=self.stands or self._speed_known)

    def overdue(self, time: float) -> bool:
        return time > self._begun + LONGEST_PROBATION

    def young(self, time: float) -> bool:
        return self._needed and time < self._begun + YOUNG
