"""An estimate as the motion of the robot's base, in the frames and order of nav_msgs/Odometry."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.core.data import Estimate
from genz_lio.core.state import ROTATION, VELOCITY
from genz_lio.geometry import skew

# What the filter does not model: m/s of vibration, and rad by which the IMU's frame is turned.
UNSEEN_SPEED, MISALIGNMENT = 0.005, 0.002


class BaseMotion(NamedTuple):
    time: float
    pose: np.ndarray  # odom_from_base
    twist: np.ndarray  # linear, then angular, in the base frame
    pose_covariance: np.ndarray  # 6x6: position, then rotation about the odom frame's fixed axes
    twist_covariance: np.ndarray  # 6x6


def _shift(turn: np.ndarray, lever: np.ndarray) -> np.ndarray:
    """Takes a (linear, angular) pair to the point at `lever`, and then into the axes that `turn` gives."""
    matrix = np.zeros((6, 6))
    matrix[:3, :3] = matrix[3:, 3:] = turn
    matrix[:3, 3:] = -turn @ skew(lever)
    return matrix


def base_motion(estimate: Estimate, imu_from_base: np.ndarray, odom_from_world: np.ndarray) -> BaseMotion:
    state, lever = estimate.belief.state, imu_from_base[:3, 3]
    velocity = state.rotation.T @ state.velocity
    by_state = np.zeros((3, estimate.belief.size))
    by_state[:, ROTATION], by_state[:, VELOCITY] = skew(velocity), state.rotation.T
    covariance = np.diag(np.repeat((0.0, estimate.angular_velocity_variance), 3))
    covariance[:3, :3] = by_state @ estimate.belief.covariance @ by_state.T
    covariance[:3, :3] += (UNSEEN_SPEED**2 + MISALIGNMENT**2 * velocity @ velocity) * np.eye(3)
    to_base, to_odom = _shift(imu_from_base[:3, :3].T, lever), _shift(odom_from_world[:3, :3], state.rotation @ lever)
    return BaseMotion(
        estimate.time,
        odom_from_world @ state.world_from_imu @ imu_from_base,
        to_base @ np.concatenate((velocity, estimate.angular_velocity)),
        to_odom @ estimate.pose_covariance @ to_odom.T,
        to_base @ covariance @ to_base.T,
    )
