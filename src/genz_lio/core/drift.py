"""Adds the map's own drift to the filter's pose covariance, which is relative to the map."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.core.belief import Belief
from genz_lio.core.data import Step
from genz_lio.core.inertial.process_noise import MAP_TILT
from genz_lio.core.maths import so3
from genz_lio.core.maths.matrices import identity
from genz_lio.core.state import LIDAR_POSITION, LIDAR_ROTATION, POSITION, ROTATION, TIME_OFFSET
from genz_lio.geometry import inverse, skew

# Fitted on simulated recordings, but for MAP_TILT: a real drive turns that much further.
WALK = np.diag(np.repeat((2e-3, MAP_TILT), 3) ** 2)  # m² and rad², for each metre travelled and each radian turned
INHERITED = 2.0  # of a scan's own variance, which the map takes on for each metre travelled


def levered(covariance: np.ndarray, way: np.ndarray) -> np.ndarray:
    """The 6x6 covariance of a pose that lies a rigid `way` from one with this covariance."""
    lever = identity(6).copy()
    lever[POSITION, ROTATION] = skew(-way)
    return lever @ covariance @ lever.T


def _of_calibration(belief: Belief) -> np.ndarray:
    """The first pose was off by the extrinsic's error, and so is the frame in which all later ones are given."""
    state = belief.state
    variances = belief.sigmas() ** 2
    squared = (state.extra**2 + variances).tolist()
    first = np.array((sum(squared[LIDAR_POSITION]) / 3, sum(squared[LIDAR_ROTATION]) / 3)).repeat(3)
    covariance = levered(identity(6) * first, state.position)
    covariance[POSITION, POSITION] += state.velocity[:, None] * state.velocity * variances[TIME_OFFSET]
    return covariance


class Drift:
    """Covariances are 6x6: position, then rotation about the world's axes."""

    def __init__(self, first: np.ndarray = WALK) -> None:
        """`first` is that of the first pose. Even one at rest scatters about the map, by as much as a metre's drift."""
        self._covariance = first
        self._last: Belief | None = None
        self._slid = 0.0  # m: one deviation of the way that the pose may have slid since it was last confirmed

    def advance(self, belief: Belief, scatter: np.ndarray, inherited: np.ndarray, slide: np.ndarray) -> Step:
        """Takes in the next pose, and gives the step to it.

        `scatter` is the covariance of the position from the scan alone. `inherited` is the frame's, and `slide` the
        verdict's.
        """
        last, self._last = self._last or belief, belief
        way = belief.state.position - last.state.position
        distance = math.hypot(*way)
        turn = math.hypot(*so3.log(last.state.rotation.T @ belief.state.rotation))
        added = inherited + WALK * (distance + turn)
        added[POSITION, POSITION] += INHERITED * distance * scatter + self._sliding(slide, belief.time - last.time)
        self._covariance = levered(self._covariance, way) + added
        return Step(inverse(last.state.world_from_imu) @ belief.state.world_from_imu, added)

    def pose_covariance(self, belief: Belief) -> np.ndarray:
        """Of the last pose, relative to the first one."""
        return belief.pose_covariance() + self._covariance + _of_calibration(belief)

    def _sliding(self, slide: np.ndarray, elapsed: float) -> np.ndarray:
        """The 3x3 covariance that one step adds. A wrong velocity lasts, so deviations add up and not variances."""
        speed = math.hypot(*slide)
        before = self._slid
        self._slid = before + speed * abs(elapsed) if speed else 0.0
        return np.outer(slide, slide) * (self._slid**2 - before**2) / speed**2 if speed else np.zeros((3, 3))
