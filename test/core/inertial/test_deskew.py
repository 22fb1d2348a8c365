"""Deskewing and thinning."""

import numpy as np
import pytest

from genz_lio import Config, ImuSample
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.deskew import deskew, deskewing
from genz_lio.core.inertial.propagation import Motion, integrate, state_before
from genz_lio.core.state import State
from genz_lio.geometry import inverse
from genz_lio.simulation.recording import EPOCH
from support import WALK

pytestmark = pytest.mark.kernels

PLAIN = Config().updated({"visibility.dust": False})


def test_deskewing_matches_the_simulators_truth():
    recording, scan, buffer = WALK.recording, WALK.sweeps[50].scan(), ImuBuffer()
    times, extrinsic = np.arange(4.9, 5.3, 0.005), recording.rig.imu_from_lidar
    for row in zip(EPOCH + times, recording.motion.angular_velocity(times), recording.motion.specific_force(times)):
        buffer.add(ImuSample(*row))
    end = recording.world_from_imu(np.array([scan.end]))[0]
    state = State(end[:3, 3], end[:3, :3], recording.motion.velocity(scan.end - EPOCH))
    steps, config = buffer.steps(scan.start, scan.end), PLAIN.updated({"voxel.max_input": 10**6})
    motion = integrate(state_before(state, steps), steps)[1]
    moved = deskew(scan, deskewing(scan, motion, 0.0, extrinsic), config).points
    poses = inverse(end @ extrinsic) @ recording.world_from_imu(scan.stamp + scan.times.astype(float)) @ extrinsic
    true = np.einsum("nij,nj->ni", poses[:, :3, :3], scan.points) + poses[:, :3, 3]
    assert np.abs(scan.points - true).max() > 0.2
    assert np.abs(moved - true).max() < 1e-3


def test_thinning_takes_every_beam_alike():
    scan = WALK.sweeps[0].scan()
    still = Motion(np.arange(2.0), np.array([np.eye(3)] * 2), np.zeros((2, 3)))
    numbered = type(scan)(0.0, scan.points, None, np.arange(len(scan.points)) % 16)
    kept = deskew(numbered, deskewing(numbered, still, 0.0, np.eye(4)), PLAIN.updated({"voxel.max_input": 7200}))
    assert np.bincount(kept.intensity.astype(int)) == pytest.approx(450, rel=0.1)
