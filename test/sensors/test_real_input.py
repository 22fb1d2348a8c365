"""Stamps, sectors and several sensors: each is read right, and gives the clean result."""

import numpy as np
import pytest

import spoilt
from genz_lio import ImuSample, Scan
from genz_lio.events import EventLog
from genz_lio.geometry import quaternion_from_matrix
from genz_lio.recordings.trajectory import Trajectory, read_trajectory
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.synchroniser import Synchroniser
from genz_lio.simulation.recording import EPOCH
from support import WALK, run_bag, run_entries, write

pytestmark = pytest.mark.slow


def assert_clean(run, clean, *faults):
    assert set(run.summary["faults"]) == set(faults)
    assert run.summary["scans"]["tracking"] >= len(WALK.sweeps) - 1
    assert WALK.ate(run.trajectory) < 2 * WALK.ate(clean.trajectory) + 0.002


@pytest.mark.parametrize(("intervals", "spacing"), [((0.002, 0.1), 2e-5), ((0.02, 0.021), 0.0)])
def test_stamps_in_bursts_are_respaced(intervals, spacing, clean, tmp_path):
    run = run_entries(spoilt.in_bursts(intervals, spacing), tmp_path)
    offset = run.summary["calibration"]["time_offset"]  # no sample tells how late the least late one was
    assert_clean(
        run._replace(trajectory=run.trajectory._replace(times=run.trajectory.times - offset)), clean, "imu_bursts"
    )
    assert abs(offset) < 0.005


@pytest.mark.parametrize(
    ("imu", "lidar", "recorder"),
    [(-0.5, -0.5, 0), (-0.5, -0.5, -0.5), (0.5, 0.5, 0.5), (3600, 3600, 3600), (-37, -37, 0), (-0.04, -0.04, 0)]
    + [(step, 0, 0) for step in (0.5, -0.3, -37)]
    + [(0, step, 0) for step in (0.4, -2)],
)
def test_a_clock_step_is_bridged(imu, lidar, recorder, clean, tmp_path):
    run = run_entries(spoilt.clock_step(imu, lidar, recorder), tmp_path)
    times = np.loadtxt(run.folder / "trajectory.tum")[:, 0]
    poses = run.trajectory.poses[np.argsort(np.argsort(times, kind="stable"))]
    stepped = np.abs(times - clean.trajectory.times - imu) < 0.02
    assert stepped[41:].all()
    assert_clean(run._replace(trajectory=Trajectory(times - imu * stepped, poses)), clean, "clock_step")
    assert f"stepped by {imu or lidar:+.2f}" in run.messages


def test_a_long_silence_of_the_imu_is_no_clock_step():
    synchroniser, packets = Synchroniser(events := EventLog()), []
    for tick in range(4000):
        packets += [] if 400 < tick < 3000 else synchroniser.add_imu(ImuSample(tick / 200, (0, 0, 0), (0, 0, 9.8)))
        packets += [] if tick % 20 else synchroniser.add_scan(Decoded(Scan(tick / 200 - 0.01, np.ones((1, 3)))))
    assert "clock_step" not in events.counts()
    assert packets[-1].decoded.scan.end == pytest.approx(19.89)


def test_a_gap_in_both_streams_is_no_clock_step(tmp_path):
    run = run_entries([entry for entry in WALK.entries() if not 4 < entry.time - EPOCH < 4.35], tmp_path)
    assert "imu_gap" in run.summary["faults"]
    assert "clock_step" not in run.summary["faults"]


@pytest.mark.parametrize(("turn", "stepped"), [(0.005, True), (0.1, False)])
def test_a_jump_under_a_view_that_stays_is_a_clock_step_only_if_the_gyro_rests(turn, stepped):
    """From the air, the ground looks the same all along a flight."""
    synchroniser, resting = Synchroniser(events := EventLog()), WALK.tape.scans[:7]
    for tick in (*range(600), *range(1600, 2000)):
        synchroniser.add_imu(ImuSample(tick / 200, (0, 0, turn), (0, 0, 9.8)))
        if tick % 20 == 10:
            synchroniser.add_scan(Decoded(Scan(tick / 200 - 0.01, resting[tick // 20 % 7].points)))
    assert ("clock_step" in events.counts()) == stepped


@pytest.mark.parametrize(("share", "value", "scans"), [(0.001, 3.6, 1), (0.1, -4e9, 99), (0.01, 0.4, 99)])
def test_stray_point_times_are_left_out(share, value, scans, clean, tmp_path):
    run = run_entries(spoilt.stray_times(share, value, scans), tmp_path)
    assert_clean(run, clean, "stray_point_times")
    assert run.messages.count("in s from the header") == 1


@pytest.mark.parametrize("count", [2, 8])
def test_sectors_are_joined(count, clean, tmp_path):
    run = run_entries(spoilt.sectors(count), tmp_path)
    assert_clean(run, clean)
    assert run.summary["scans"]["used"] == len(WALK.sweeps)


@pytest.mark.parametrize("told_by", ["frame", "topic", "lidar_id"])
def test_a_second_lidar_is_used_with_its_own_transform(told_by, clean, tmp_path):
    pose = WALK.recording.rig.imu_from_lidar @ spoilt.REAR
    placed = "extrinsic.others=7 " + " ".join(map(str, (*pose[:3, 3], *quaternion_from_matrix(pose[:3, :3]))))
    settings = {"frame": (), "topic": ("topics.points=/points,/rear",), "lidar_id": (placed,)}[told_by]
    run = run_entries(spoilt.two_lidars(told_by), tmp_path, *settings)
    assert_clean(run, clean)
    assert "A further LiDAR is used" in run.messages
    assert len(read_trajectory(run.folder / "trajectory.tum").times) == len(WALK.sweeps)


@pytest.mark.parametrize(("told_by", "name"), [("frame", "frame 'rear'"), ("lidar_id", "lidar_id 7")])
def test_a_second_lidar_of_unknown_pose_is_named_and_left_out(told_by, name, tmp_path):
    entries = spoilt.two_lidars(told_by, tf=False)
    run = run_entries(entries, tmp_path)
    assert f"{name} on /points) is left out" in run.messages
    first = [item for item in entries if item.topic != "/points" or not spoilt.of_second_lidar(item.message)]
    alone = run_bag(write(tmp_path / "first.bag", first), tmp_path, overwrite=True)
    assert len(run.trajectory.times) == len(WALK.sweeps)
    assert np.array_equal(run.trajectory.poses, alone.trajectory.poses)
    assert WALK.ate(run.trajectory) < 0.03


def test_a_second_imu_is_named_and_left_out(clean, tmp_path):
    run = run_entries(spoilt.two_imus("other"), tmp_path)
    assert_clean(run, clean, "second_imu")
    assert "'other' is left out" in run.messages


def test_a_real_slow_imu_is_called_slow_once(data, tmp_path):
    summary = run_bag(data / "kitti-raw-09.bag", tmp_path).summary
    faults = {kind: count for kind, count in summary["faults"].items() if "without" not in kind}
    unconfirmed = "degraded_motion_is_not_yet_confirmed_by_planes", "degraded_scene_leaves_a_direction_unconstrained"
    assert {kind: faults[kind] for kind in faults if kind not in unconfirmed} == {"imu_slow": 1}  # 5 s, begun at speed
