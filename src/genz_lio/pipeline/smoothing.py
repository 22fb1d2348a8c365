"""Spreads each scan's correction over time, so that poses at the IMU's rate never step."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.core.maths import so3
from genz_lio.geometry import inverse, rigid
from genz_lio.pipeline.base_motion import BaseMotion

SETTLING = 0.1  # s in which what is left of a correction falls to 37%
FASTEST = 0.5  # m/s and rad/s at which it is worked off
LONGEST_GAP = 0.3  # s between poses over which the motion is known


def ahead(motion: BaseMotion, seconds: float) -> np.ndarray:
    """The pose that much later, at a constant twist."""
    return motion.pose @ rigid(so3.exp(motion.twist[3:] * seconds), motion.twist[:3] * seconds)


class Smoother:
    def __init__(self) -> None:
        self._last: BaseMotion | None = None

    def smoothed(self, motion: BaseMotion) -> BaseMotion:
        last, self._last = self._last, motion
        if last and 0 < (elapsed := motion.time - last.time) < LONGEST_GAP:
            left = inverse(motion.pose) @ ahead(last._replace(twist=(last.twist + motion.twist) / 2), elapsed)
            shift, turn = left[:3, 3], so3.log(left[:3, :3])
            kept = 1 - elapsed * min(1 / max(SETTLING, elapsed), FASTEST / (math.hypot(*shift, *turn) + 1e-12))
            self._last = motion = motion._replace(pose=motion.pose @ rigid(so3.exp(kept * turn), kept * shift))
        return motion
