"""Tests the scans against the IMU, by solution separation.

A filter that is corrected ten times a second absorbs a lasting conflict in small steps, each of which looks harmless.
So their sum is kept: it is the distance from what the IMU alone would say, had it coasted for the last second or so.
The covariance of that coast comes from the noise that the IMU's own samples show, whatever the filter has adapted to.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from genz_lio.core.belief import Belief
from genz_lio.core.inertial.propagation import Prediction
from genz_lio.core.state import (
    ACCEL_BIAS,
    FULL_SIZE,
    GYRO_BIAS,
    MOTION,
    POSITION,
    ROTATION,
    TIME_OFFSET,
    VELOCITY,
    by_part,
)

COASTS, STAGGER = 3, 0.5  # so many run at a time, begun so many seconds apart
IMPLAUSIBLE = 20.9  # chi-square with three degrees of freedom: 99.9% for the nine tests of a scan together
# Standard deviations for what no model holds. A conflict that is small beside them does no harm.
TOLERANCES = by_part((POSITION, 0.025), (ROTATION, 0.004), (VELOCITY, 0.035), (TIME_OFFSET, 2e-4))
_SURELY_PLAUSIBLE = TOLERANCES[MOTION] * (IMPLAUSIBLE / 3) ** 0.5
# Added after a conflict, in case a step of one of these is its cause.
BIAS_STEP, CLOCK_STEP = by_part((GYRO_BIAS, 0.002), (ACCEL_BIAS, 0.03)), by_part((TIME_OFFSET, 0.01))


@dataclass
class _Coast:
    begun: float  # s
    separation: np.ndarray  # the filter's state minus the coast's
    belief: Belief  # with the filter's state, and the coast's covariance

    def implausible(self, part: slice) -> bool:
        error, covariance = self.separation[part], self.belief.covariance[part, part] + np.diag(TOLERANCES[part] ** 2)
        return bool(error @ np.linalg.solve(covariance, error) > IMPLAUSIBLE)


class Conflict(NamedTuple):
    coast: Belief  # by the IMU alone
    separation: np.ndarray  # (FULL_SIZE,): the filter's state minus that
    in_rotation: bool


class SeparationTest:
    def __init__(self) -> None:
        self._coasts: deque[_Coast] = deque(maxlen=COASTS)

    def test(self, before: Belief, prediction: Prediction, noise: np.ndarray, posterior: Belief) -> Conflict | None:
        """Takes in one step of the filter. `noise` is the covariance that the IMU's samples add over it."""
        if not self._coasts or (before.time + posterior.time) / 2 > self._coasts[-1].begun + STAGGER:
            self._coasts.append(_Coast(before.time, np.zeros(FULL_SIZE), before))
        correction = posterior.state.minus(prediction.state)
        for coast in self._coasts:
            coast.separation = prediction.transition @ coast.separation + correction
            coast.belief = coast.belief.propagated(posterior.time, posterior.state, prediction.transition, noise)
        large = [coast for coast in self._coasts if (np.abs(coast.separation[MOTION]) > _SURELY_PLAUSIBLE).any()]
        if not any(coast.implausible(part) for coast in large for part in (POSITION, ROTATION, VELOCITY)):
            return None
        oldest = self._coasts[0]
        self._coasts.clear()
        coasted = replace(oldest.belief, state=posterior.state.plus(-oldest.separation))
        return Conflict(coasted, oldest.separation, any(coast.implausible(ROTATION) for coast in large))

    def reopened(self, posterior: Belief, conflict: Conflict | None) -> Belief:
        """Frees the states that may have stepped: after a conflict, or if the offset is on the run."""
        if conflict:
            steps = BIAS_STEP + CLOCK_STEP if conflict.in_rotation else BIAS_STEP
            return posterior.widened(np.where(posterior.sigmas() > 0, steps, 0.0))
        place = TIME_OFFSET.start
        for coast in self._coasts:
            learnt = coast.belief.covariance[place, place] - posterior.covariance[place, place]
            if coast.separation[place] ** 2 > IMPLAUSIBLE * (abs(learnt) + TOLERANCES[place] ** 2):
                for other in self._coasts:
                    other.belief = other.belief.widened(CLOCK_STEP)
                return posterior.widened(CLOCK_STEP)
        return posterior
