"""Adds the map's own drift to the filter's pose covariance, which is relative to the map."""

from __future__ import annotations

import numpy as np

from genz_lio.core.state import POSITION, Belief
from genz_lio.geometry import skew

# Fitted on simulated recordings. Each tuple is (position in m, rotation in rad).
SCATTER = 2e-3, 6e-4  # of a pose about the map, beyond what independent residuals would give
WALK = 2e-3, 1e-4  # per √m travelled
TURNING_WALK = 3e-4  # rad per √rad turned
UNCORRECTED_ACCELERATION = 0.015  # m/s²


class Drift:
    def __init__(self) -> None:
        self._covariance = np.zeros((6, 6))
        self._last: Belief | None = None
        self._scatter, self._walk = (np.diag(np.repeat(pair, 3) ** 2) for pair in (SCATTER, WALK))

    def widen(self, belief: Belief, unconstrained: float) -> np.ndarray:
        """The 6x6 world-side covariance of the pose relative to the first one.

        `unconstrained` is how long the IMU alone has carried a direction; the map is built along with that error.
        """
        own = belief.pose_covariance()
        if self._last is not None:
            step, lever = belief.state.position - self._last.state.position, np.eye(6)
            lever[POSITION, 3:] = -skew(step)
            self._covariance = lever @ self._covariance @ lever.T + self._walk * np.sqrt(step @ step)
            turn = np.linalg.norm(belief.state.rotation - self._last.state.rotation) / 2**0.5
            self._covariance[3:, 3:] += TURNING_WALK**2 * turn * np.eye(3)
            if unconstrained:
                weakest = np.linalg.eigh(own[POSITION, POSITION])[1][:, -1]
                growth = UNCORRECTED_ACCELERATION**2 * unconstrained**3 * (belief.time - self._last.time)
                self._covariance[POSITION, POSITION] += growth * np.outer(weakest, weakest)
        self._last = belief
        return own + self._covariance + self._scatter

    def restart(self, belief: Belief) -> None:
        """A new map begins at this pose, and inherits its uncertainty."""
        self._covariance = self._covariance + belief.pose_covariance()
