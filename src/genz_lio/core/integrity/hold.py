"""Tells for how long the scans have left some direction to the IMU."""

from __future__ import annotations

import math

from genz_lio.core.update.degeneracy import CHANCE_MATCHES, CONFIRMING, CREEPING, FIRM, LOOSE
from genz_lio.core.update.iterated import Correction

TOLERATED = 1.5  # s that the IMU bridges a loose direction without harm
TOLERATED_FEW = 5.0  # s, likewise for one that few matches face: a flight of stairs
FIRST_BRIDGE = 0.5  # s, in its place just after a start under way
RECOVERY = 4.0  # times faster than they grew, those counts may run down
PRECISE = 0.005  # m within which planes that are matched by chance do not fix a direction
PULLED = 0.2  # m of corrections in about the last second, under which a pose that was free has settled


def _counted(seconds: float, held: float, elapsed: float, most: float) -> float:
    """The count rises while `held` is under 1."""
    return min(max(seconds + elapsed * max(1 - held, -RECOVERY), 0.0), most)


class Hold:
    """A direction is free if it is loose, or if only few matches face it.

    A sliding pose smears the real surfaces that face its way, yet finds a few slanted or young planes in every scan.
    These claim to fix it to a centimetre or two, so only their number gives it away.
    """

    def __init__(self, time: float, under_way: bool = False) -> None:
        """After a start `under_way` the IMU's bias is unknown, so it bridges as long as it was soundly held."""
        self._loose = self._few = 0.0  # s
        self._pulled, self.settling = 0.0, False  # whether the scans are still taking a free direction's drift back
        self._bridged = FIRST_BRIDGE if under_way else TOLERATED_FEW
        self._last_held = self._last_supported = time

    def add(self, correction: Correction, elapsed: float, on_wheels: bool) -> None:
        """Takes in a scan that met no trouble."""
        firmness, belief = correction.firmness, correction.posterior
        # A drifting estimate may come to seem at rest, and then whatever travels along seems to hold it.
        stalled = self._loose > TOLERATED and math.hypot(*belief.state.velocity) < CREEPING
        held = (FIRM if stalled else LOOSE) / firmness.trusted_sigma
        supported = max(firmness.support / CHANCE_MATCHES, PRECISE / firmness.planar_sigma)
        if on_wheels:
            held = supported = math.inf
        self._loose = _counted(self._loose, held**2, elapsed, TOLERATED + RECOVERY)
        self._few = _counted(self._few, supported**2, elapsed, self._bridged + 1.0)
        learning = on_wheels or firmness.sound_support > CONFIRMING or firmness.planar_sigma < PRECISE
        self._bridged = min(self._bridged + elapsed * learning, TOLERATED_FEW)
        self._last_held = self._last_held if self._loose else belief.time
        self._last_supported = self._last_supported if self._few > self._bridged else belief.time
        self._pulled = self._pulled * math.exp(-elapsed) + correction.shift
        self.settling = (self.settling or self.free_for(belief.time) > 0) and self._pulled > PULLED

    def free_for(self, time: float) -> float:
        """The seconds over which the pose has drifted, or 0 if it is held."""
        return max(time - self._last_held if self._loose > TOLERATED else 0.0, time - self._last_supported)
