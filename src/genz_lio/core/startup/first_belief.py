"""The belief with which a map begins, in a level world."""

from __future__ import annotations

from dataclasses import replace
from typing import Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.belief import Belief
from genz_lio.core.data import Scan
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.startup.guesses import first_guess, levelling, with_calibration
from genz_lio.core.startup.solver import Solver
from genz_lio.core.state import GRAVITY, POSE, ROTATION, STANDARD_GRAVITY, VELOCITY, by_part
from genz_lio.geometry import level_alignment, rigid, skew

GRAVITY_STRENGTH_SIGMA = 0.03  # m/s², over the Earth


def enough(scans: Sequence[Scan], imu: ImuBuffer, config: Config) -> bool:
    """Whether to solve now. Under acceleration, gravity shows only in the path's curve, which takes longer."""
    stretches = (scans[-1].end - scans[0].end) / config.tracking.startup
    return stretches >= 2 or (stretches >= 1 and first_guess(imu.steps(scans[0].end, scans[-1].end)).steady)


def first_belief(scans: Sequence[Scan], imu: ImuBuffer, config: Config, anchor: np.ndarray | None) -> Belief:
    """The belief at the end of the first scan, in a level world. It continues from the pose `anchor`, if given."""
    solved = Solver(scans, imu, config).solve()
    pose = rigid(levelling(-solved.state.gravity))
    if anchor is not None:
        pose = level_alignment(anchor, pose) @ pose
    return with_calibration(_placed(solved, pose), config)


def continued(coasted: Belief) -> Belief:
    """For a map that begins at this pose, which is then exact. Its attitude's error turns the world's vectors."""
    state, jacobian = coasted.state, np.eye(coasted.size)
    jacobian[POSE] = 0.0
    jacobian[VELOCITY, ROTATION] = skew(state.velocity) @ state.rotation
    jacobian[GRAVITY, ROTATION] = skew(state.gravity) @ state.rotation
    return coasted.transformed(state, jacobian).widened(by_part((POSE, 1e-6)))


def _placed(solved: Belief, pose: np.ndarray) -> Belief:
    """From the IMU's frame into the world, in which the IMU has that pose. Only gravity's direction was unknown."""
    rotation = pose[:3, :3].copy()
    level = replace(
        solved.state,
        position=pose[:3, 3].copy(),
        rotation=rotation,
        velocity=rotation @ solved.state.velocity,
        gravity=np.array((0.0, 0.0, -STANDARD_GRAVITY)),
    )
    turned = np.eye(solved.size)
    turned[VELOCITY, VELOCITY] = rotation
    turned[GRAVITY, GRAVITY] = np.diag((1, 1, 0)) @ rotation
    return solved.transformed(level, turned).widened_by(GRAVITY, np.diag((0, 0, GRAVITY_STRENGTH_SIGMA**2)))
