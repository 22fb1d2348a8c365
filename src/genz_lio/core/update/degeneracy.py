"""Tells real constraints from those that only the noise in the planes' normals gives.

Along a featureless corridor, thousands of slightly tilted planes add up to a firm but false constraint that holds the
pose back. The information that this noise gives by itself is known, so each direction has a signal-to-noise ratio. In a
weak one, a plane counts only if it really faces that way, so that one house among fields does not go with the noise.
"""

from __future__ import annotations

import numpy as np

from genz_lio.core.matching.residuals import NormalEquations

WEAK = 10.0  # the signal-to-noise ratio below which a direction is weak
UNCONSTRAINED = 0.05  # m: the standard deviation, from one scan, beyond which a direction rests on the IMU
FEW_PLANES, SHARED_TILT = 0.4, 0.003  # the planar share below which a tilt of up to so many radians is in doubt


def weak_directions(sums: NormalEquations) -> np.ndarray:
    """(n, 2, 6): the twists along which noise gives much of the information, each with its dual."""
    total = sums.slices[:, :, :6].sum(axis=0)
    root = np.linalg.cholesky(sums.noise + np.eye(6) * (1e-6 + 1e-12 * np.trace(total)))
    whiten = np.linalg.inv(root)
    ratios, directions = np.linalg.eigh(whiten @ total @ whiten.T)
    return np.stack((directions.T @ whiten, directions.T @ root.T), axis=1)[ratios < WEAK]


def scan_covariance(information: np.ndarray, scale: float) -> tuple[np.ndarray, int]:
    """The 3x3 covariance of the position from a scan's 6x6 information alone, and how many directions it leaves free.

    Rotations are compared by how far they move a point at the range `scale`. A free direction counts as UNCONSTRAINED.
    """
    lengths = np.repeat((1.0, max(scale, 1.0)), 3)
    values, vectors = np.linalg.eigh(information / np.outer(lengths, lengths))
    covariance = (vectors[:3] / np.maximum(values, UNCONSTRAINED**-2)) @ vectors[:3].T
    return covariance, int(np.count_nonzero(values < UNCONSTRAINED**-2))


def weakest_sigmas(sums: NormalEquations, scale: float) -> tuple[float, float, np.ndarray]:
    """The position's greatest deviation from the planes alone and with the nearest points, and the latter's covariance.

    Those count as far as they are the scene. Among walls they are mostly passers-by and reflections.
    """
    points = (sums.slices[:, :, :6].sum(axis=0) - sums.planes) * (1 - sums.planar_share) ** 2
    covariances = [scan_covariance(information, scale)[0] for information in (sums.planes, sums.planes + points)]
    planar, trusted = np.sqrt(np.linalg.eigvalsh(covariances)[:, -1]).tolist()
    return planar, trusted, covariances[1]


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
