"""Keeps optional work from making a sensor's thread fall behind."""

from __future__ import annotations

import math

SHARE = 0.5  # of the sensor's time that the work may take in the long run
GREATEST_DEBT = 0.03  # s by which it may overrun that


class Allowance:
    """Counted in the sensor's time, so that a burst of samples or a paused bag changes nothing."""

    def __init__(self) -> None:
        self._debt, self._time = 0.0, -math.inf

    def allows(self, time: float) -> bool:
        """Whether to do the work for the sample with that stamp."""
        self._debt, self._time = max(self._debt - SHARE * abs(time - self._time), 0.0), time
        return self._debt < GREATEST_DEBT

    def spend(self, seconds: float) -> None:
        """One long stall is not paid off by a longer silence."""
        self._debt += min(seconds, GREATEST_DEBT / 3)
