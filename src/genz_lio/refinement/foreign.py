"""What another odometry's poses do not say: how uncertain they are, and which way is up."""

from __future__ import annotations

from typing import Sequence

import numpy as np

from genz_lio.core.startup.guesses import levelling
from genz_lio.geometry import apply
from genz_lio.places.prior_map import facets_of, up_of
from genz_lio.refinement.submaps import unit_of

# For each metre travelled, in m² and rad². Gravity or the ground holds an odometry's height and tilt better.
DRIFT = np.diag((0.02, 0.02, 0.012, 6e-4, 6e-4, 2e-3)) ** 2
UP_SIGMA = 0.03  # rad
LOOKED_AT, NEIGHBOURS = 20, 8  # places, and the keyframes at each
CELL = 0.3  # m


def drift(poses: np.ndarray, scales: np.ndarray) -> np.ndarray:
    """(n, 6, 6), for level poses. More is allowed in the open, where like places lie farther apart."""
    steps = np.linalg.norm(np.diff(poses[:, :3, 3], axis=0, prepend=poses[:1, :3, 3]), axis=1)
    return DRIFT * (steps * unit_of(scales) ** 2)[:, None, None]


def level_from_world(poses: np.ndarray, clouds: Sequence[np.ndarray]) -> np.ndarray:
    """3x3. A carrier turns about the vertical and travels across it, and walls are parallel to it."""
    swings = poses[:, :3, :3] - poses[:, :3, :3].mean(axis=0)
    steps = np.diff(poses[:, :3, 3], axis=0)
    across = (
        np.einsum("nij,nkj->ik", swings, swings) / len(poses) + steps.T @ steps / (np.square(steps).sum() + 1e-9) / 2
    )
    up = np.linalg.eigh(across - np.diag((0, 0, 0.02)))[1][:, 0]
    sense = up[2] if abs(up[2]) > 0.3 else up @ poses[:, :3, 2].sum(axis=0)
    rough, normals = levelling(up if sense >= 0 else -up), [np.zeros((0, 3))]
    for first in range(0, len(poses), len(poses) // LOOKED_AT + 1):
        rows = slice(first, first + NEIGHBOURS)
        points = np.concatenate([apply(pose, cloud) for pose, cloud in zip(poses[rows], clouds[rows])])
        if len(points):
            facets = facets_of(points, CELL)
            normals.append(facets.normals[facets.flat] @ rough.T)
    flat = np.concatenate(normals)
    return levelling(up_of(flat)) @ rough if len(flat) else rough
