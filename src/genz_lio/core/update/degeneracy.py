"""Tells real constraints from those that only the noise in the planes' normals gives.

Along a featureless corridor, thousands of slightly tilted planes add up to a firm but false constraint that holds the
pose back. The information that this noise gives by itself is known, so each direction has a signal-to-noise ratio. In a
weak one, each plane counts as far as it really faces that way, so one house among fields does not go with the noise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.core.matching.residuals import NONE_WEAK, NormalEquations
from genz_lio.core.maths.matrices import identity

WEAK = 10.0  # the signal-to-noise ratio below which a direction is weak
DEGENERATE = 0.05  # m: the standard deviation, from one scan, beyond which a direction rests on the IMU


class Localisability(NamedTuple):
    """How well one scan alone fixes the position, as 3x3 matrices in the map's axes."""

    covariance: np.ndarray  # m², in which a degenerate direction counts as DEGENERATE
    held: np.ndarray  # likewise, but fading out along such a direction
    trusted: np.ndarray  # like `covariance`, with the nearest points only as far as they deserve
    plane_information: np.ndarray  # 1/m²
    point_information: np.ndarray  # of the nearest points, as far as they deserve
    support: np.ndarray  # how many matches face each direction, of those whose patches lie in their planes
    degenerate_directions: int  # of the pose's six


_NOTHING = np.zeros((3, 3))
UNLOCALISED = Localisability(_NOTHING, _NOTHING, _NOTHING, _NOTHING, _NOTHING, _NOTHING, 0)


def weak_directions(sums: NormalEquations) -> np.ndarray:
    """(n, 2, 6): the twists along which noise gives much of the information, each with its dual."""
    noise = sums.noise + identity(6) * (1e-6 + 1e-12 * (sums.total + sums.noise).trace())
    if np.linalg.eigvalsh(sums.total - WEAK * noise)[0] > 0:
        return NONE_WEAK
    root = np.linalg.cholesky(noise)
    whiten = np.linalg.inv(root)
    ratios, directions = np.linalg.eigh(whiten @ sums.total @ whiten.T)
    return np.stack((directions.T @ whiten, directions.T @ root.T), axis=1)[ratios < WEAK]


def localisability(sums: NormalEquations, scale: float) -> Localisability:
    """Rotations are compared by how far they move a point at the range `scale`.

    Nearest points are trusted as far as they are the scene. Among walls they are mostly passers-by and reflections.
    """
    nearest = (sums.total - sums.planes) * (1 - sums.planar_share) ** 2
    lengths = np.array((1.0, max(scale, 1.0))).repeat(3)
    values, vectors = np.linalg.eigh(np.array((sums.total, sums.planes + nearest)) / (lengths[:, None] * lengths))
    shifts = vectors[:, :3]
    covariance, trusted = (shifts / np.maximum(values, DEGENERATE**-2)[:, None]) @ shifts.transpose(0, 2, 1)
    held = (shifts[0] * (values[0] / (values[0] ** 2 + DEGENERATE**-4))) @ shifts[0].T
    degenerate = int(np.count_nonzero(values[0] < DEGENERATE**-2))
    return Localisability(
        covariance, held, trusted, sums.planes[:3, :3], nearest[:3, :3], sums.support[:3, :3], degenerate
    )


def condition_numbers(equations: NormalEquations) -> list[float]:
    """Of the translational and the rotational block of H^T H."""
    values = np.linalg.eigvalsh(np.array((equations.geometry[:3, :3], equations.geometry[3:, 3:])))
    return list((values[:, 2] / np.maximum(values[:, 0], 1e-9)).tolist())
