"""Keeps a long map level.

Beams that are off by a twentieth of a degree show flat ground as a shallow bowl. A map that curves by a degree or two
in a kilometre fits those scans exactly, so no scan shows the error. Gravity does, and the scans are bent the other way.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from genz_lio.core.data import Cloud
from genz_lio.core.state import FIRST_GRAVITY, GRAVITY, PAPER_SIZE, STANDARD_GRAVITY, Belief
from genz_lio.geometry import skew

RETURN = 60.0  # m of travel over which the tilt falls by a factor e: twice the ground that a scan maps ahead
COURSE = 30.0  # m over which the direction of travel is averaged, so that laps indoors bend nothing
_LEVEL = slice(GRAVITY.start, GRAVITY.start + 2)


def with_first_gravity(belief: Belief) -> Belief:
    """The belief with a copy of its gravity that does not drift, so that a first level that was off is no tilt."""
    if belief.size == PAPER_SIZE:
        return belief
    extra, copying = belief.state.extra.copy(), np.eye(belief.size)
    extra[FIRST_GRAVITY], copying[FIRST_GRAVITY] = belief.state.gravity[:2], copying[_LEVEL]
    return Belief(belief.time, replace(belief.state, extra=extra), copying @ belief.covariance @ copying.T)


def tilt_of(belief: Belief) -> np.ndarray:
    """The rotation vector by which the map here has tipped since its beginning, as far as that outgrows its noise."""
    if belief.size == PAPER_SIZE:
        return np.zeros(3)
    (x, y), covariance = belief.state.gravity[:2] - belief.state.extra[FIRST_GRAVITY], belief.covariance
    apart = covariance[_LEVEL] - covariance[FIRST_GRAVITY]
    noise = (apart[:, _LEVEL] - apart[:, FIRST_GRAVITY]).trace()
    return np.array((y, -x, 0.0)) * max(1 - noise / (x * x + y * y + 1e-30), 0.0) / STANDARD_GRAVITY


class Tilt:
    def __init__(self) -> None:
        self._course, self._curvature = np.zeros(3), np.zeros(3)  # in the map: up to 1 long; and rad/m
        self._position: np.ndarray | None = None

    def follow(self, belief: Belief) -> None:
        position = belief.state.position * (1, 1, 0)
        step, self._position = position - (position if self._position is None else self._position), position
        self._course = (COURSE * self._course + step) / (COURSE + (step @ step) ** 0.5)
        self._curvature = -tilt_of(belief) / RETURN

    def countered(self, cloud: Cloud, map_from_lidar: np.ndarray) -> Cloud:
        """Bent like a beam along the course: each cross-section turns in proportion to its distance ahead."""
        if not self._curvature.any():
            return cloud
        course, curvature = np.array((self._course, self._curvature)) @ map_from_lidar[:3, :3]
        ahead = (cloud.points @ course)[:, None]
        return cloud._replace(points=cloud.points + ahead * ((cloud.points - ahead * course / 2) @ skew(-curvature)))
