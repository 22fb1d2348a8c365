"""Keeps optional work from making a sensor's thread fall behind."""

from __future__ import annotations

import math

SHARE = 0.5  # of the sensor's time that the work may take in the long run
GREATEST_DEBT = 0.03  # s by which it may overrun that
GREATEST_COST = 0.01  # s that one sample is charged at most


class Allowance:
    """Counted in the sensor's time, so that a burst of samples or a paused bag changes nothing."""

    def __init__(self, lasts: float) -> None:
        """The work for one sample serves for `lasts` seconds. After that it is due, whatever it costs."""
        self._lasts, self._debt = lasts, 0.0
        self._time = self._done = -math.inf

    def allows(self, time: float) -> bool:
        """Whether to do the work for the sample with that stamp."""
        self._debt, self._time = max(self._debt - SHARE * abs(time - self._time), 0.0), time
        allowed = self._debt < GREATEST_DEBT or abs(time - self._done) >= self._lasts
        if allowed:
            self._done = time
        return allowed

    def spend(self, seconds: float) -> None:
        """Neither one stall nor a long overload is paid off by a long silence."""
        self._debt = min(self._debt + min(seconds, GREATEST_COST), GREATEST_DEBT + GREATEST_COST)
