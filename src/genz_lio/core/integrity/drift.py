"""Adds the map's own drift to the filter's pose covariance, which is relative to the map."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.core.inertial.process_noise import MAP_TILT
from genz_lio.core.maths.matrices import identity
from genz_lio.core.state import LIDAR_POSITION, LIDAR_ROTATION, POSITION, ROTATION, TIME_OFFSET, VELOCITY, Belief
from genz_lio.geometry import skew

# Fitted on simulated recordings, but for the rotation's walk: a real drive turns that much further.
# Each tuple is (position in m, rotation in rad).
SCATTER = 2e-3, 6e-4  # of a pose about the map, beyond what independent residuals would give
WALK = 2e-3, MAP_TILT  # per √m travelled
TURNING_WALK = 3e-4  # rad per √rad turned
INHERITED = 2.0  # of a scan's own variance, which the map takes on for each metre travelled
UNCORRECTED_ACCELERATION = 0.04  # m/s²


def _levered(covariance: np.ndarray, step: np.ndarray) -> np.ndarray:
    lever = identity(6).copy()
    lever[POSITION, ROTATION] = skew(-step)
    return lever @ covariance @ lever.T


def _weakest(belief: Belief) -> np.ndarray:
    """The 3x3 projection onto the direction in which the position is least certain."""
    direction = np.linalg.eigh(belief.covariance[POSITION, POSITION])[1][:, -1]
    return np.outer(direction, direction)


class Drift:
    def __init__(self) -> None:
        self._covariance = np.zeros((6, 6))
        self._last: Belief | None = None
        self._scatter, self._walk = (np.diag(np.repeat(pair, 3) ** 2) for pair in (SCATTER, WALK))

    def widen(self, belief: Belief, scatter: np.ndarray, unconstrained: float) -> np.ndarray:
        """The 6x6 world-side covariance of the pose relative to the first one.

        `scatter` is the covariance of the position from the scan alone. `unconstrained` is how long the IMU alone has
        carried a direction; the map is built along with that error.
        """
        own, state = belief.pose_covariance(), belief.state
        if self._last is not None:
            step = state.position - self._last.state.position
            distance, turn = math.hypot(*step), math.hypot(*(state.rotation - self._last.state.rotation).flat) / 2**0.5
            self._covariance = _levered(self._covariance, step) + self._walk * distance
            self._covariance[ROTATION, ROTATION] += TURNING_WALK**2 * turn * identity(3)
            self._covariance[POSITION, POSITION] += INHERITED * distance * scatter
            if unconstrained:
                growth = UNCORRECTED_ACCELERATION**2 * unconstrained**3 * (belief.time - self._last.time)
                self._covariance[POSITION, POSITION] += growth * _weakest(belief)
        self._last = belief
        return own + self._covariance + self._scatter + self._of_calibration(belief)

    @staticmethod
    def with_free_velocity(belief: Belief, unconstrained: float) -> Belief:
        """The filter takes a few false matches along a free direction for knowledge of the velocity."""
        if not unconstrained:
            return belief
        covariance = belief.covariance.copy()
        covariance[VELOCITY, VELOCITY] += (UNCORRECTED_ACCELERATION * unconstrained) ** 2 * _weakest(belief)
        return Belief(belief.time, belief.state, covariance)

    def add(self, covariance: np.ndarray) -> None:
        """For a 6x6 uncertainty that the map inherits and the filter no longer holds."""
        self._covariance = self._covariance + covariance

    @staticmethod
    def _of_calibration(belief: Belief) -> np.ndarray:
        """The first pose was off by the extrinsic's error, and so is the frame in which all later ones are given."""
        state, variances = belief.state, belief.sigmas() ** 2
        squared = (state.extra**2 + variances).tolist()
        first = np.array((sum(squared[LIDAR_POSITION]) / 3, sum(squared[LIDAR_ROTATION]) / 3)).repeat(3)
        covariance = _levered(identity(6) * first, state.position)
        covariance[POSITION, POSITION] += state.velocity[:, None] * state.velocity * variances[TIME_OFFSET]
        return covariance
