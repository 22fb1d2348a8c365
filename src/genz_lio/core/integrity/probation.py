"""Decides when a map that was begun under way can be trusted."""

from __future__ import annotations

from genz_lio.core.update.degeneracy import UNCONSTRAINED
from genz_lio.core.update.iterated import Correction

FIRM = 0.01  # m: the standard deviation from planes alone within which they confirm the pose
GRACE = 0.35  # s in which a map builds its first planes, and a wrong speed has done little harm
LONGEST_PROBATION = 10.0  # s after which a map stands, even where there are no planes


class Probation:
    """A map that is begun at a wrong speed is smeared, and builds no planes along the error.

    So it stands only once the planes of all its scans together have fixed every direction.
    """

    def __init__(self, time: float, grace: float = 0.0) -> None:
        """For `grace` seconds the map stands in any case."""
        self._begins, self._ends = time + grace, time + LONGEST_PROBATION
        self._lacking = FIRM**-2  # information, in 1/m²

    def passed(self, correction: Correction, on_wheels: bool) -> bool:
        """Takes in a scan that met no trouble."""
        gained = max(correction.firmness.planar_sigma**-2 - UNCONSTRAINED**-2, 0.0)
        self._lacking = 0.0 if on_wheels or correction.posterior.time > self._ends else self._lacking - gained
        return self._lacking <= 0 or correction.posterior.time < self._begins
