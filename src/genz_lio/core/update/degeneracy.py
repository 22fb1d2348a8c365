"""Tells real constraints from those that only the noise in the planes' normals gives.

Along a featureless corridor, thousands of slightly tilted planes add up to a firm but false constraint that holds
the pose back. The information that this noise gives by itself is known, so each direction has a signal-to-noise ratio.
"""

from __future__ import annotations

import numpy as np

from genz_lio.core.matching.residuals import NormalEquations

NOISE_ONLY, TRUSTED = 2.5, 6.0  # signal-to-noise ratios between which a direction's weight goes from 0 to 1
# Planar shares between which that weight comes into force. In clutter, weak constraints are all there is.
CLUTTERED, STRUCTURED = 0.6, 0.8
FEW_PLANES, SHARED_TILT = 0.4, 0.003  # the planar share below which a tilt of up to so many radians is in doubt


def remove_degenerate(sums: NormalEquations) -> tuple[np.ndarray, int]:
    """The 6x7 normal equations without their unconstrained directions, and the number of those."""
    total = sums.planes + sums.points
    whiten = np.linalg.inv(np.linalg.cholesky(sums.noise + np.eye(6) * (1e-6 + 1e-12 * np.trace(total))))
    ratios, directions = np.linalg.eigh(whiten @ total[:, :6] @ whiten.T)
    if ratios[0] >= TRUSTED:
        return total, 0
    weights = np.clip((ratios - NOISE_ONLY) / (TRUSTED - NOISE_ONLY), 0, 1) ** 2
    structured = min(max((sums.planar_share - CLUTTERED) / (STRUCTURED - CLUTTERED), 0.0), 1.0)
    keep = np.linalg.solve(whiten, (directions * (1 - structured * (1 - weights))) @ directions.T @ whiten)
    return keep @ total, int(np.count_nonzero(weights < 0.25))


def shared_tilt(planar_share: float, spin_axis: np.ndarray) -> np.ndarray:
    """The 6x6 covariance of the tilt by which, among few planes, all residuals lean towards the last beams."""
    shared, sigma = np.zeros((6, 6)), SHARED_TILT * max(1 - planar_share / FEW_PLANES, 0.0)
    if sigma:
        shared[3:, 3:] = (np.eye(3) - np.outer(spin_axis, spin_axis)) * sigma**2
    return shared


def with_shared_error(equations: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The 6x7 normal equations, if all residuals share a pose error of this 6x6 covariance."""
    return np.linalg.solve(np.eye(6) + equations[:, :6] @ shared, equations) if shared.any() else equations


def condition_numbers(equations: NormalEquations) -> dict[str, float]:
    """Of the translational and the rotational block of H^T H."""
    values = np.linalg.eigvalsh(np.array((equations.geometry[:3, :3], equations.geometry[3:, 3:])))
    translation, rotation = (values[:, 2] / np.maximum(values[:, 0], 1e-9)).tolist()
    return {"translation_condition": translation, "rotation_condition": rotation}
