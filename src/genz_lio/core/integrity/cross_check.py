"""Tests the scans against the IMU, by solution separation.

A filter that is corrected ten times a second absorbs a lasting conflict in small steps, each of which looks harmless.
So their sum is kept: it is the distance from what the IMU alone would say, had it coasted for the last second or so.
The covariance of that coast comes from the noise that the IMU's own samples show, whatever the filter has adapted to.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from genz_lio.core.calibration import CLOCK_STEP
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
    Belief,
    by_part,
)

COASTS, STAGGER = 3, 0.5  # so many run at a time, begun so many seconds apart
IMPLAUSIBLE = 20.9  # chi-square with three degrees of freedom: 99.9% for the nine tests of a scan together
# Standard deviations for what no model holds. A conflict that is small beside them does no harm.
TOLERANCES = by_part((POSITION, 0.025), (ROTATION, 0.004), (VELOCITY, 0.035), (TIME_OFFSET, 2e-4))
_SURELY_PLAUSIBLE = TOLERANCES[MOTION] * (IMPLAUSIBLE / 3) ** 0.5
BIAS_STEP = by_part((GYRO_BIAS, 0.002), (ACCEL_BIAS, 0.03))  # added after a conflict, in case it is the cause


@dataclass
class _Coast:
    begun: float  # s
    separation: np.ndarray  # the filter's state minus the coast's
    covariance: np.ndarray  # of the coast


class Conflict(NamedTuple):
    coast: Belief  # by the IMU alone
    separation: np.ndarray  # (FULL_SIZE,): the filter's state minus that
    in_rotation: bool


class CrossCheck:
    def __init__(self) -> None:
        self._coasts: deque[_Coast] = deque(maxlen=COASTS)

    def test(self, before: Belief, prediction: Prediction, noise: np.ndarray, posterior: Belief) -> Conflict | None:
        """Takes in one step of the filter. `noise` is the covariance that the IMU's samples add over it."""
        if not self._coasts or before.time - self._coasts[-1].begun > 0.99 * STAGGER:
            self._coasts.append(_Coast(before.time, np.zeros(FULL_SIZE), before.covariance))
        correction, transition = posterior.state.minus(prediction.state), prediction.transition
        for coast in self._coasts:
            coast.separation = transition @ coast.separation + correction
            coast.covariance = transition @ coast.covariance @ transition.T + noise
        if all((np.abs(coast.separation[MOTION]) < _SURELY_PLAUSIBLE).all() for coast in self._coasts):
            return None
        position, rotation, velocity = (self._squared_errors().max(axis=0) > IMPLAUSIBLE).tolist()
        if not (position or rotation or velocity):
            return None
        oldest = self._coasts[0]
        self._coasts.clear()
        coasted = Belief(posterior.time, posterior.state.plus(-oldest.separation), oldest.covariance)
        return Conflict(coasted, oldest.separation, rotation)

    def reopened(self, posterior: Belief, conflict: Conflict | None) -> Belief:
        """Frees the states that may have stepped: after a conflict, or if the offset is on the run."""
        place = TIME_OFFSET.start
        if conflict:
            return posterior.widened((BIAS_STEP + CLOCK_STEP * conflict.in_rotation) * (posterior.sigmas() > 0))
        for coast in self._coasts:
            learnt = coast.covariance[place, place] - posterior.covariance[place, place]
            if coast.separation[place] ** 2 > IMPLAUSIBLE * (abs(learnt) + TOLERANCES[place] ** 2):
                for other in self._coasts:
                    other.covariance = other.covariance + np.diag(CLOCK_STEP**2)
                return posterior.widened(CLOCK_STEP)
        return posterior

    def _squared_errors(self) -> np.ndarray:
        """(coasts, 3): the normalised ones of position, rotation and velocity."""
        parts = POSITION, ROTATION, VELOCITY
        blocks = np.array([[coast.covariance[part, part] for part in parts] for coast in self._coasts])
        errors = np.array([coast.separation[:9] for coast in self._coasts]).reshape(-1, 3, 3, 1)
        tolerated = np.eye(3) * TOLERANCES[:9].reshape(3, 3, 1) ** 2
        return (errors * np.linalg.solve(blocks + tolerated, errors)).sum(axis=(2, 3))
