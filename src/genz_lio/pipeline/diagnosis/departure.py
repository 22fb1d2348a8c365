"""Keeps the stretch in which the rig first sets off.

Wrong axes mislead the odometry from its first move on, so only a trial that begins before that begins right.
"""

from __future__ import annotations

import math
from typing import Sequence

from genz_lio.core.data import Estimate
from genz_lio.pipeline.diagnosis.window import SCANS, Snapshot, Window

BEFORE = 12  # scans
TELLING_SPEED, TELLING_RATE = 0.5, 0.5  # m/s and rad/s: more than a moored boat's


def moves(estimate: Estimate) -> bool:
    return math.hypot(*estimate.velocity) > TELLING_SPEED or math.hypot(*estimate.angular_velocity) > TELLING_RATE


class Departure:
    def __init__(self) -> None:
        self._stretch: Snapshot | None = None
        self._since = 0  # scans, the first that moved included
        self._taken = 0  # windows that the stretch held when it was last taken

    def observe(self, window: Window, live: Sequence[Estimate]) -> None:
        """After each scan. `live` are the estimates within the window."""
        self._since += bool(self._since or (live and moves(live[-1])))
        if self._since == 1:
            self._stretch = window.snapshot(live, BEFORE)
        elif self._since in (SCANS + 1, 2 * SCANS + 1) and self._stretch:
            self._stretch = self._stretch.followed_by(window.snapshot())

    def take(self, again: bool = False) -> Snapshot | None:
        """Once, when it is complete. With `again`, once more a window later, for a rig that hardly tilts."""
        windows = min((self._since - 1) // SCANS, 2)
        if windows <= self._taken:
            return None
        stretch, self._taken = self._stretch, windows
        self._stretch = stretch if again and windows == 1 else None
        return stretch
