"""The belief with which a map begins, in a level world."""

from __future__ import annotations

from typing import Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.calibration import prior_sigmas
from genz_lio.core.data import Scan
from genz_lio.core.elevation import ELEVATION_SIGMA
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import integrate, state_before
from genz_lio.core.inertial.sweep import Sweep
from genz_lio.core.startup.guesses import STEADY_ACCELERATION, first_guess, guessed, levelling
from genz_lio.core.startup.trials import Solver, Trial
from genz_lio.core.state import (
    ACCEL_AXES,
    AXES_BASIS,
    FULL_SIZE,
    GRAVITY,
    PAPER_SIZE,
    POSE,
    ROTATION,
    TIME_OFFSET,
    Belief,
    State,
)
from genz_lio.geometry import level_alignment, rigid, skew

GRAVITY_STRENGTH_SIGMA = 0.03  # m/s², over the Earth
RESUMED_SPEED_SIGMA, RESUMED_BIAS_SIGMA = 0.1, 0.002  # m/s and rad/s


def enough(scans: Sequence[Scan], imu: ImuBuffer, config: Config) -> bool:
    """Whether to solve now. Under acceleration, gravity shows only in the path's curve, which takes longer."""
    stretches = (scans[-1].end - scans[0].end) / config.tracking.startup
    return stretches >= 2 or (stretches >= 1 and first_guess(imu.steps(scans[0].end, scans[-1].end)).steady)


def initial_belief(
    scans: Sequence[Scan], imu: ImuBuffer, config: Config, trial: Trial, anchor: np.ndarray | None
) -> Belief:
    """The belief at the end of the first scan, in a level world. It continues from the pose `anchor`, if given."""
    solved = Solver(scans, imu, config, trial).solve()
    pose = rigid(levelling(-solved.state.gravity))
    if anchor is not None:
        pose = level_alignment(anchor, pose) @ pose
    rotation, covariance = pose[:3, :3].copy(), solved.covariance.copy()  # which is the same along every axis
    covariance[GRAVITY, GRAVITY][2, 2] = GRAVITY_STRENGTH_SIGMA**2
    level = State(
        pose[:3, 3].copy(), rotation, rotation @ solved.state.velocity, solved.state.gyro_bias, solved.state.accel_bias
    )
    return _extended(Belief(solved.time, level, covariance), config)


def resumed_belief(rough: Belief, time: float, imu: ImuBuffer, config: Config, anchor: np.ndarray | None) -> Belief:
    """Likewise, from another run's belief near that time. Its calibration is not taken over."""
    steps = imu.steps(*sorted((rough.time, time + 1e-6)))
    state = integrate(rough.state, steps)[0] if rough.time <= time else state_before(rough.state, steps)
    shift = np.eye(4) if anchor is None else level_alignment(anchor, state.world_from_imu)
    pose, turn = shift @ state.world_from_imu, shift[:3, :3]
    motion = pose[:3, 3].copy(), pose[:3, :3].copy(), turn @ state.velocity
    fresh = State(*motion, state.gyro_bias, state.accel_bias, turn @ state.gravity)
    return _extended(guessed(time, fresh, RESUMED_SPEED_SIGMA, STEADY_ACCELERATION, RESUMED_BIAS_SIGMA), config)


def _extended(belief: Belief, config: Config) -> Belief:
    """With the states beyond the paper's, if any is needed."""
    if not (config.calibration.online or config.tracking.cross_check):
        return belief
    sigmas, state = prior_sigmas(config.calibration) + ELEVATION_SIGMA * config.map.keep_level, belief.state
    # Gravity was found from the uncorrected readings, so it shares their errors.
    shared = np.eye(FULL_SIZE)
    shared[GRAVITY, ACCEL_AXES] = state.rotation @ (AXES_BASIS @ state.rotation.T @ state.gravity).T
    covariance = np.pad(belief.covariance, (0, FULL_SIZE - belief.size)) + (shared * sigmas**2) @ shared.T
    return Belief(belief.time, state, covariance)


def anchored(belief: Belief, sweep: Sweep) -> Belief:
    """The first scan defines the map's frame, so the IMU's pose in it is as uncertain as the calibration.

    So is gravity, which the IMU gave. The velocity is not, since the scans gave it.
    """
    twist, shared = sweep.jacobians[:, :, : belief.size].mean(axis=0), np.eye(belief.size)
    shared[POSE, POSE.stop :] = -np.linalg.solve(twist[:, POSE], twist[:, POSE.stop :])
    turn = belief.state.rotation @ shared[ROTATION, PAPER_SIZE:]
    turn *= np.arange(PAPER_SIZE, belief.size) != TIME_OFFSET.start
    shared[GRAVITY, PAPER_SIZE:] = -skew(belief.state.gravity) @ turn
    return Belief(belief.time, belief.state, shared @ belief.covariance @ shared.T)
