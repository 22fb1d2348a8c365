"""Takes the jitter out of an IMU's stamps.

An IMU samples by its own steady clock, and a driver's stamps scatter about those times. Integrated as stamped, a
vibration no longer cancels over its cycle, and acts as noise several times the sensor's own.
"""

from __future__ import annotations

import math

MEMORY = 64  # stamps: few enough to follow a clock that drifts
GREATEST_MISS = 0.45  # periods: a line begun across a lost sample misses the next stamp by 0.5
LEAST_STEP = 1e-6  # s


class EvenStamps:
    """Fits a line through the recent stamps, by recursive least squares.

    A stamp that is far off the line, as after a lost sample, stays as it is and begins a new line.
    """

    def __init__(self) -> None:
        self._count, self._last, self._period = 0, -math.inf, 0.0

    def evened(self, stamp: float) -> float:
        """Takes the stamps in order, and keeps them so."""
        miss = stamp - self._last - self._period
        if self._count == 0 or (self._count > 1 and abs(miss) > GREATEST_MISS * self._period):
            self._count, self._period = 1, 0.0
        else:
            n = self._count = min(self._count + 1, MEMORY)
            self._period += miss * 6 / (n * (n + 1))
            stamp -= miss * (n - 1) * (n - 2) / (n * (n + 1))
        self._last = max(stamp, self._last + LEAST_STEP)
        return self._last
