"""The rig's calibration in the filter: what is known of it at the start, how it drifts, and what has been found."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from genz_lio.config import schema
from genz_lio.core.belief import Belief
from genz_lio.core.data import Calibration
from genz_lio.core.inertial.sweep import Sweep
from genz_lio.core.state import (
    ACCEL_AXES,
    GRAVITY,
    GYRO_AXES,
    LIDAR_POSITION,
    LIDAR_ROTATION,
    PAPER_SIZE,
    POSE,
    ROTATION,
    TIME_OFFSET,
    State,
    by_part,
)
from genz_lio.geometry import skew

# What a rig that was put together with care, but not calibrated, is off by along each axis.
OFFSET_SIGMA, ROTATION_SIGMA, AXES_SIGMA = 0.02, math.radians(0.5), 0.005  # s, rad, and a share of the reading
OFFSET_WALK, EXTRINSIC_WALK = 2.5e-4, 1e-5  # s, and rad or m, per √s
GREATEST_OFFSET = 0.15  # s


def prior_sigmas(config: schema.Calibration) -> np.ndarray:
    """(FULL_SIZE,), and 0 for what is not to be estimated."""
    if not config.online:
        return by_part()
    sigmas = by_part((TIME_OFFSET, OFFSET_SIGMA), (GYRO_AXES, AXES_SIGMA), (ACCEL_AXES, AXES_SIGMA))
    if config.extrinsic:
        sigmas += by_part((LIDAR_ROTATION, ROTATION_SIGMA), (LIDAR_POSITION, config.translation_sigma))
    return sigmas


def walks(config: schema.Calibration) -> np.ndarray:
    """(FULL_SIZE,): how fast the estimated values drift, per √s."""
    rates = by_part((TIME_OFFSET, OFFSET_WALK), (LIDAR_ROTATION, EXTRINSIC_WALK), (LIDAR_POSITION, EXTRINSIC_WALK))
    return np.where(prior_sigmas(config) > 0, rates, 0.0)


def in_use(belief: Belief, configured: np.ndarray) -> Calibration:
    """`configured` is the extrinsic before calibration."""
    sigmas = belief.sigmas()
    extrinsic = belief.state.imu_from_lidar(configured), sigmas[LIDAR_ROTATION], sigmas[LIDAR_POSITION]
    return Calibration(belief.state.time_offset, float(sigmas[TIME_OFFSET.start]), *extrinsic)


def anchored(belief: Belief, sweep: Sweep) -> Belief:
    """The first scan defines the map's frame, so the IMU's pose in it is as uncertain as the calibration.

    So is gravity, which the IMU gave. The velocity is not, since the scans gave it.
    """
    twist = sweep.jacobians[:, :, : belief.size].mean(axis=0)
    shared = np.eye(belief.size)
    shared[POSE, POSE.stop :] = -np.linalg.solve(twist[:, POSE], twist[:, POSE.stop :])
    turn = belief.state.rotation @ shared[ROTATION]
    turn[:, TIME_OFFSET] = 0.0
    shared[GRAVITY, PAPER_SIZE:] = -skew(belief.state.gravity) @ turn[:, PAPER_SIZE:]
    return belief.transformed(belief.state, shared)


def rebased(belief: Belief, first_rotation: np.ndarray) -> tuple[Belief, np.ndarray]:
    """The belief relative to the IMU's first position, and the map's origin in that world.

    The map hangs on the first scan, so correcting the LiDAR's place on the rig moves the IMU's first position in it.
    Left in the map's frame, a rig that never moved would seem to creep by that correction.
    """
    origin = first_rotation @ belief.state.extra[LIDAR_POSITION]
    return replace(belief, state=replace(belief.state, position=belief.state.position + origin)), origin


def retimed(posterior: Belief, deskewed_with: State) -> Belief:
    """The offset is learnt from turns alone, since any drag on an accelerating rig would pass for one.

    A later offset means that the scan's position was reached later, so the position at the pose's time lies behind it.
    """
    state = posterior.state
    extra = state.extra.copy()
    extra[TIME_OFFSET] = offset = min(max(state.time_offset, -GREATEST_OFFSET), GREATEST_OFFSET)
    position = state.position - state.velocity * (offset - deskewed_with.time_offset)
    return replace(posterior, state=replace(state, position=position, extra=extra))
