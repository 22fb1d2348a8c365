"""The rig's calibration in the filter: what is known of it at the start, how it drifts, and what has been found."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genz_lio.config import schema
from genz_lio.core.state import (
    ACCEL_AXES,
    ACCEL_BIAS,
    GRAVITY,
    GYRO_AXES,
    GYRO_BIAS,
    LIDAR_POSITION,
    LIDAR_ROTATION,
    POSITION,
    ROTATION,
    TIME_OFFSET,
    VELOCITY,
    Belief,
    State,
    by_part,
)

GYRO_BIAS_SIGMA, ACCEL_BIAS_SIGMA = 0.01, 0.08  # rad/s and m/s², at the start
CLOCK_STEP = by_part((TIME_OFFSET, 0.01))  # added when the offset seems to have changed
GREATEST_OFFSET = 0.15  # s
_MISLED = by_part(
    (POSITION, 0.05), (ROTATION, 0.01), (VELOCITY, 0.1), (GYRO_BIAS, 0.002), (ACCEL_BIAS, 0.05), (GRAVITY, 0.1)
)
_WALKS = by_part((TIME_OFFSET, 2.5e-4), (LIDAR_ROTATION, 1e-5), (LIDAR_POSITION, 1e-5))


def prior_sigmas(config: schema.Calibration) -> np.ndarray:
    """(FULL_SIZE,): what a rig that was put together with care, but not calibrated, is off by along each axis."""
    extrinsic = (LIDAR_ROTATION, math.radians(0.5)), (LIDAR_POSITION, config.translation_sigma)
    others = (TIME_OFFSET, 0.02), (GYRO_AXES, 0.005), (ACCEL_AXES, 0.005)
    return by_part(*others, *extrinsic * config.extrinsic) * config.online


def walks(config: schema.Calibration) -> np.ndarray:
    """(FULL_SIZE,): how fast the estimated values drift, per √s."""
    return _WALKS * (prior_sigmas(config) > 0)


def unlearnt(belief: Belief, config: schema.Calibration) -> Belief:
    """With the calibration as at the start, and the rest as uncertain as misread scans may have left it."""
    sigmas = prior_sigmas(config)
    kept = (sigmas == 0).astype(float)
    covariance = belief.covariance * np.outer(kept, kept)[: belief.size, : belief.size]
    state = replace(belief.state, extra=belief.state.extra * kept)
    return Belief(belief.time, state, covariance).widened(sigmas + _MISLED)


class Calibration(NamedTuple):
    """The values in use, with standard deviations that are 0 if they are not estimated."""

    time_offset: float  # s, added to the scans' times
    time_offset_sigma: float
    imu_from_lidar: np.ndarray  # 4x4
    rotation_sigma: np.ndarray  # (3,) rad, about the IMU's axes
    translation_sigma: np.ndarray  # (3,) m
    beam_spread: float  # m, rms of what is taken off the beams' ranges
    beam_angle_spread: float  # rad, likewise of their directions

    @classmethod
    def of(cls, belief: Belief, configured: np.ndarray, beam_spreads: tuple[float, float]) -> Calibration:
        state, sigmas = belief.state, belief.sigmas()
        extrinsic = state.imu_from_lidar(configured), sigmas[LIDAR_ROTATION], sigmas[LIDAR_POSITION]
        return cls(state.time_offset, float(sigmas[TIME_OFFSET.start]), *extrinsic, *beam_spreads)


def with_rotation_held(prior: Belief, posterior: Belief) -> Belief:
    """The posterior without what it has learnt of the extrinsic's rotation.

    In gentle turns the map's errors outweigh what the motion shows, and would carry it off by a degree. Given that
    rotation, the rest of the state stays as the posterior has it, so the scan fits as well as before.
    """
    part = LIDAR_ROTATION
    if not prior.covariance[part, part].any():
        return posterior
    rows = posterior.covariance[part]
    gain = np.linalg.solve(rows[:, part], rows).T
    step, learnt = (prior.state.extra - posterior.state.extra)[part], prior.covariance[part, part] - rows[:, part]
    return Belief(posterior.time, posterior.state.plus(gain @ step), posterior.covariance + gain @ learnt @ gain.T)


def rebased(belief: Belief, first_rotation: np.ndarray) -> tuple[Belief, np.ndarray]:
    """The belief relative to the IMU's first position, and the map's origin in that world.

    The map hangs on the first scan, so correcting the LiDAR's place on the rig moves the IMU's first position in it.
    Left in the map's frame, a rig that never moved would seem to creep by that correction.
    """
    state = belief.state
    origin = first_rotation @ state.extra[LIDAR_POSITION]
    return Belief(belief.time, replace(state, position=state.position + origin), belief.covariance), origin


def retimed(posterior: Belief, deskewed_with: State) -> Belief:
    """The offset is learnt from turns alone, since any drag on an accelerating rig would pass for one.

    A later offset means that the scan's position was reached later, so the position at the pose's time lies behind it.
    """
    state = posterior.state
    extra = state.extra.copy()
    extra[TIME_OFFSET] = offset = min(max(state.time_offset, -GREATEST_OFFSET), GREATEST_OFFSET)
    position = state.position - state.velocity * (offset - deskewed_with.time_offset)
    return replace(posterior, state=replace(state, position=position, extra=extra))
