"""When one sensor fails the others carry on, and the stated uncertainty covers the error."""

import numpy as np
import pytest

from genz_lio import Status
from genz_lio.benchmark.errors import ate, end_error, wrong
from genz_lio.core.reasons import Reason
from genz_lio.geometry import angle_deg, inverse
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.simulation.catalogue import named_scene
from genz_lio.simulation.failures import COVERED, NO_IMU, NO_LIDAR, Failure
from genz_lio.simulation.motion import Gait
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape
from support import Take, run_bag, tracking

pytestmark = pytest.mark.slow


def failing(scene, kind, start=4.0, seconds=6.0, duration=13.0):
    scene = named_scene(scene, 1, None)._replace(failure=Failure(kind, start, seconds))
    return Recording(scene, 1, duration, ["usual"])


def played(recording, wheels=False):
    tape = Tape.of(recording)._replace(wheels=list(recording.wheel_samples()) if wheels else ())
    estimates = [timed.estimate for timed in tape.play(recording.config())]
    sigma = np.linalg.eigvalsh(estimates[-1].pose_covariance[:3, :3])[-1] ** 0.5
    assert np.linalg.norm(end_error(recording, estimates)) < 3 * sigma
    assert not (wrong(recording, estimates) & tracking(estimates)).any()
    return estimates


def turn_error(recording, estimates):
    first, last = recording.world_from_imu(np.array([estimates[0].time, estimates[-1].time]))
    error = inverse(last) @ first @ inverse(estimates[0].world_from_imu) @ estimates[-1].world_from_imu
    return angle_deg(error[:3, :3])


@pytest.mark.parametrize("scene", ["cave", "office", "rover"])
def test_the_scans_carry_on_without_the_imu_and_take_it_back(scene):
    recording = failing(scene, NO_IMU)
    estimates = played(recording)
    assert len(estimates) == recording.scan_count
    assert {item.cause for item in estimates[45:95]} == {Reason.IMU_MISSING}
    assert ate(recording, estimates) < 0.1
    assert tracking(estimates)[-5:].all()


@pytest.mark.parametrize("settings", [{}, {"map.overlap": 0}])
def test_a_real_bend_that_tightens_while_the_imu_is_out_is_followed(settings, data, tmp_path):
    """The scans are 0.4 s apart there, so a steady turn would miss each by several degrees."""
    words = [f"{key}={value}" for key, value in settings.items()]
    times, poses, _ = run_bag(data / "kitti-00.bag", tmp_path, *words, start=266, duration=16).trajectory
    truth = read_trajectory(data / "kitti-00.tum")
    first, last = truth.poses[truth.times.searchsorted(times[[0, -1]])]
    assert angle_deg((inverse(last) @ first @ inverse(poses[0]) @ poses[-1])[:3, :3]) < 3


@pytest.mark.parametrize(("scene", "kind"), [("cave", NO_LIDAR), ("corridor", NO_LIDAR), ("cave", COVERED)])
def test_after_no_scans_it_finds_itself_in_the_map_again(scene, kind):
    recording = failing(scene, kind)
    estimates = played(recording)
    (found,) = (item for item in estimates if item.cause is Reason.FOUND_AGAIN)
    held = np.array([item.world_from_imu for item in estimates if item.status is Status.LOST and item is not found])
    assert found.status is Status.LOST
    assert len(held) == (20 if kind == COVERED else 0)
    assert np.allclose(held, held[:1])
    assert np.linalg.norm(end_error(recording, estimates)) < 0.15
    assert {item.epoch for item in estimates} == {0}
    assert tracking(estimates)[-5:].all()


def test_a_robot_that_waits_through_a_long_outage_is_found_where_it_stood():
    path, failure = ((0, 0, 1), (0.02, 0, 1), (0.08, 0, 1)), Failure(NO_LIDAR, 3, 60)
    recording = Take(66, gait=Gait(1, 0, 0, 0), path=path, speed=0.0009, failure=failure).recording
    estimates = played(recording)
    assert Reason.FOUND_AGAIN in [item.cause for item in estimates]
    assert np.linalg.norm(end_error(recording, estimates)) < 0.05


def test_where_the_map_does_not_help_a_new_one_begins_with_the_uncertainty_of_the_unseen_motion():
    recording = failing("road", NO_LIDAR, seconds=8.0, duration=15.0)
    estimates = played(recording)
    assert [item.status for item in estimates if item.cause is Reason.NEW_MAP] == [Status.LOST]
    assert estimates[-1].epoch == 1
    assert turn_error(recording, estimates) < min(2, 3 * np.degrees(estimates[-1].pose_covariance[5, 5] ** 0.5))


def test_wheels_and_gyro_carry_the_pose_without_scans():
    recording = failing("rover", NO_LIDAR, start=6.0, duration=15.0)
    estimates = played(recording, wheels=True)
    assert {item.status for item in estimates} == {Status.TRACKING, Status.DEGRADED}
    assert np.linalg.norm(end_error(recording, estimates)) < 0.5
    assert turn_error(recording, estimates) < 2
