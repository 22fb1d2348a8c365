"""Poses at the IMU's rate that lead from one scan's pose to the next."""

from __future__ import annotations

import numpy as np

from genz_lio.core.data import Estimate, Status
from genz_lio.core.maths import so3
from genz_lio.geometry import inverse, matrix_from_quaternion

APART = 2e-5  # s from a scan's pose, within which that stands for a sample's
CONSECUTIVE = 1e-3  # s by which the integration may begin after the last pose


def between(last: Estimate, estimate: Estimate) -> tuple[np.ndarray, np.ndarray]:
    """The times and (n, 4, 4) poses of the IMU at its samples between two estimates.

    The IMU's own path is hung on the later pose. Its miss of the earlier one is spread evenly over the time.
    """
    if not estimate.deskewing or estimate.status is Status.LOST:
        return np.zeros(0), np.zeros((0, 4, 4))
    knots, extrinsic = estimate.deskewing.knots, estimate.calibration.imu_from_lidar
    times = estimate.time + (knots - knots[-1])
    poses = estimate.world_from_imu @ extrinsic @ estimate.deskewing.transforms @ inverse(extrinsic)
    if abs(times[0] - last.time) < CONSECUTIVE:
        shares, start = ((estimate.time - times) / (estimate.time - times[0]))[:, None], last.world_from_imu
        turn = so3.log(start[:3, :3] @ poses[0, :3, :3].T)
        halves = shares * np.linalg.norm(turn) / 2
        quaternions = np.hstack((shares * turn / 2 * np.sinc(halves / np.pi), np.cos(halves)))
        poses[:, :3, 3] += shares * (start - poses[0])[:3, 3]
        poses[:, :3, :3] = matrix_from_quaternion(quaternions) @ poses[:, :3, :3]
    inside = (times > last.time + APART) & (times < estimate.time - APART)
    return times[inside], poses[inside]
