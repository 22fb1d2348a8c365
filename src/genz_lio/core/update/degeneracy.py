"""Tells real constraints from those that only the noise in the planes' normals gives.

Along a featureless corridor, thousands of slightly tilted planes add up to a firm but false constraint that holds the
pose back. The information that this noise gives by itself is known, so each direction has a signal-to-noise ratio. In a
weak one, a plane counts only if it really faces that way, so that one house among fields does not go with the noise.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.core.matching.residuals import NONE_WEAK, NormalEquations
from genz_lio.core.maths.matrices import identity

WEAK = 10.0  # the signal-to-noise ratio below which a direction is weak
UNCONSTRAINED = 0.05  # m: the standard deviation, from one scan, beyond which a direction rests on the IMU
LOOSE = 0.025  # m: the standard deviation from one scan beyond which the IMU carries more and more of a direction
FIRM = 0.01  # m: that within which the planes alone confirm the pose
CHANCE_MATCHES = 25  # at most, that a wrong pose finds among like surfaces, such as the treads of a stair
CONFIRMING = 15  # sound matches that face every direction; a wrong climb on a stair finds fewer
CREEPING = 0.5  # m/s under which a pose that seems to be held may be held by what travels along
FEW_PLANES, SHARED_TILT = 0.4, 0.003  # the planar share below which a tilt of up to so many radians is in doubt


class Firmness(NamedTuple):
    """How well one scan alone fixes the position. A free direction counts as UNCONSTRAINED."""

    scatter: np.ndarray  # 3x3: its covariance
    held: np.ndarray  # 3x3: likewise, but fading out along a free direction
    trusted: np.ndarray  # 3x3: like `scatter`, with the nearest points only as far as they deserve
    trusted_sigma: float  # m, along the direction that this fixes worst
    planar_sigma: float  # likewise, from the planes alone
    free_directions: int  # of the pose's six
    support: float  # how many matches face the direction that the fewest face
    sound_support: float  # likewise, without patches that stand across their planes, or nearest points among walls

    @property
    def planar_information(self) -> float:
        """1/m² that the planes give along the direction that they fix worst."""
        return max(self.planar_sigma**-2 - UNCONSTRAINED**-2, 0.0)


def weak_directions(sums: NormalEquations) -> np.ndarray:
    """(n, 2, 6): the twists along which noise gives much of the information, each with its dual."""
    noise = sums.noise + identity(6) * (1e-6 + 1e-12 * sums.total.trace())
    if np.linalg.eigvalsh(sums.total - WEAK * noise)[0] > 0:
        return NONE_WEAK
    root = np.linalg.cholesky(noise)
    whiten = np.linalg.inv(root)
    ratios, directions = np.linalg.eigh(whiten @ sums.total @ whiten.T)
    return np.stack((directions.T @ whiten, directions.T @ root.T), axis=1)[ratios < WEAK]


def firmness(sums: NormalEquations, scale: float) -> Firmness:
    """Rotations are compared by how far they move a point at the range `scale`.

    Nearest points are trusted as far as they are the scene. Among walls they are mostly passers-by and reflections.
    """
    trusted = sums.planes + (sums.total - sums.planes) * (1 - sums.planar_share) ** 2
    lengths = np.array((1.0, max(scale, 1.0))).repeat(3)
    values, vectors = np.linalg.eigh(np.array((sums.total, trusted, sums.planes)) / (lengths[:, None] * lengths))
    shifts = vectors[:, :3]
    covariances = (shifts / np.maximum(values, UNCONSTRAINED**-2)[:, None]) @ shifts.transpose(0, 2, 1)
    spectra = np.linalg.eigvalsh(np.array((*covariances[1:], sums.geometry[:3, :3], sums.facing)))
    (trusted_sigma, planar_sigma), supports = np.sqrt(spectra[:2, -1]).tolist(), spectra[2:, 0].tolist()
    free = sum(value < UNCONSTRAINED**-2 for value in values[0].tolist())
    held = (shifts[0] * (values[0] / (values[0] ** 2 + UNCONSTRAINED**-4))) @ shifts[0].T
    return Firmness(covariances[0], held, covariances[1], trusted_sigma, planar_sigma, free, *supports)


def shared_tilt(planar_share: float, spin_axis: np.ndarray) -> np.ndarray:
    """The 6x6 covariance of the tilt by which, among few planes, all residuals lean towards the last beams."""
    shared, sigma = np.zeros((6, 6)), SHARED_TILT * max(1 - planar_share / FEW_PLANES, 0.0)
    if sigma:
        shared[3:, 3:] = (np.eye(3) - np.outer(spin_axis, spin_axis)) * sigma**2
    return shared


def condition_numbers(equations: NormalEquations) -> dict[str, float]:
    """Of the translational and the rotational block of H^T H."""
    values = np.linalg.eigvalsh(np.array((equations.geometry[:3, :3], equations.geometry[3:, 3:])))
    translation, rotation = (values[:, 2] / np.maximum(values[:, 0], 1e-9)).tolist()
    return {"translation_condition": translation, "rotation_condition": rotation}
