"""The rig check on simulated rigs with known faults."""

import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import spoilt
from genz_lio.check import rig
from genz_lio.check.findings import Level
from genz_lio.config.files import load_config
from genz_lio.events import EventLog
from genz_lio.geometry import angle_deg
from genz_lio.recordings.bag import Bag
from genz_lio.simulation.bag import entries
from genz_lio.simulation.messages import driver_cloud, imu_message
from genz_lio.simulation.motion import HANDHELD, Gait
from genz_lio.simulation.recording import Recording
from support import LONG_WALK, WALK, Take, genz_lio, run_bag, write

pytestmark = pytest.mark.slow

WHEELED = Gait(1.0, 0.0, 0.0, 0.0)
TAKE = Take(12.0, gait=HANDHELD)


def checked(items, tmp_path, *settings):
    with Bag([write(tmp_path / "a.bag", items)], EventLog()) as bag:
        findings, _ = rig.check(bag, load_config(assignments=settings), 0.0, 300.0, EventLog())
    assert not [item.text for item in findings.items if re.search(r"± 0\.0+ ", item.text)]
    return {level: {item.subject for item in findings.items if item.level is level} for level in Level}, findings.fixes


def turned_imu(turn, delay=0.0):
    """An IMU that is turned on the rig without TF knowing, and whose clock is ahead by `delay`."""
    return lambda s: imu_message(s._replace(time=s.time + delay, gyro=turn.apply(s.gyro), accel=turn.apply(s.accel)))


@pytest.mark.parametrize(
    ("angles", "delay"), [((0, 0, 90), 0.1), ((180, 0, 0), -0.1), ((37, -61, 140), 0.033), ((0, 3, 0), -0.012)]
)
def test_rotation_and_offset_are_recovered(angles, delay, tmp_path):
    turn = Rotation.from_euler("xyz", angles, degrees=True)
    levels, fixes = checked(TAKE.entries(imu=turned_imu(turn, delay)), tmp_path)
    true = turn.as_matrix() @ TAKE.recording.rig.imu_from_lidar[:3, :3]
    assert levels[Level.FAULT] - {"Translation"} == {"Rotation", "Time offset"}
    lever = turn.apply(TAKE.recording.rig.imu_from_lidar[:3, 3].copy())  # which turns with the IMU
    assert fixes["extrinsic.translation"] == pytest.approx(lever, abs=0.03)
    assert angle_deg(Rotation.from_quat(fixes["extrinsic.rotation"]).as_matrix() @ true.T) < 1
    assert fixes["lidar.time_offset"] == pytest.approx(delay, abs=0.003)


def test_the_written_configuration_tracks(tmp_path):
    def cloud(sweep):
        return driver_cloud(sweep._replace(stamp=sweep.stamp - 500.06), "velodyne")

    def imu(sample):
        return imu_message(sample._replace(gyro=np.degrees(sample.gyro), accel=np.divide(sample.accel, 9.80665)))

    bag, file = write(tmp_path / "a.bag", TAKE.entries(cloud, imu)), tmp_path / "rig.yaml"
    printed = genz_lio(
        "check",
        bag,
        "--set",
        "extrinsic.rotation=0,1,0,0",
        "--set",
        "extrinsic.translation=0.05,-0.02,0.1",
        "--write-config",
        file,
        status=1,
    )
    for subject in ("Gyro unit", "Clocks", "Rotation"):
        assert f"FAULT   {subject}" in printed
    true = TAKE.ate(run_bag(write(tmp_path / "b.bag", TAKE.entries()), tmp_path / "true").trajectory)
    assert TAKE.ate(run_bag(bag, tmp_path, config=file).trajectory) < 2 * true + 0.02
    assert "No fault was found." in genz_lio("check", bag, "--config", file, "--strict")


def test_a_wrong_translation_is_measured(tmp_path):
    true = LONG_WALK.recording.rig.imu_from_lidar
    rotation = ",".join(map(str, true[:3, :3].ravel()))
    levels, fixes = checked(LONG_WALK.entries(), tmp_path, f"extrinsic.rotation={rotation}")
    assert levels[Level.FAULT] == {"Translation"}
    assert fixes["extrinsic.translation"] == pytest.approx(true[:3, 3], abs=0.02)


@pytest.mark.parametrize(
    ("entries", "subject", "fix"),
    [
        (lambda: spoilt.imu(accel=-1), "IMU axes", {"imu.negate_accel": True}),
        (lambda: spoilt.imu((-1, 1, -1), (1, -1, 1)), "IMU axes", {"imu.mirrored_axis": "y"}),
        (spoilt.without_gravity, "Acceleration", {}),
        (lambda: spoilt.registered(tf=True), "Cloud", {}),
        (lambda: spoilt.two_lidars("frame", tf=False), "Messages", {}),
    ],
)
def test_input_that_run_cannot_use_is_a_fault(entries, subject, fix, tmp_path):
    levels, fixes = checked(entries(), tmp_path)
    assert levels[Level.FAULT] == {subject}
    assert fix.items() <= fixes.items()


@pytest.mark.parametrize(
    "entries",
    [lambda: spoilt.in_bursts((0.002, 0.1), 2e-5), lambda: spoilt.clock_step(-0.5, -0.5), lambda: spoilt.deskewed(0.0)],
    ids=["bursts", "clock step", "deskewed"],
)
def test_input_that_run_mends_is_noted_and_gives_no_false_offset(entries, tmp_path):
    levels, fixes = checked(entries(), tmp_path)
    assert not levels[Level.FAULT]
    assert levels[Level.NOTE] - {"Translation"}
    assert fixes["lidar.time_offset"] == pytest.approx(0, abs=0.002)


def test_scans_that_do_not_follow_the_gyro_are_a_fault(tmp_path):
    other = Take(6.5, path=((0, 0, 1.4), (2, 1, 1.4), (3, -3, 1.4), (9, -2, 1.4)), gait=HANDHELD)
    bag = write(tmp_path / "a.bag", WALK.entries(samples=[s._replace(gyro=s.gyro[::-1]) for s in other.samples]))
    assert "No fault was found" not in genz_lio("check", bag, status=1)


def test_returns_from_the_body(tmp_path):
    def cloud(sweep):
        points = sweep.points.copy()
        points[800:900] *= 0.7 / np.linalg.norm(points[800:900], axis=2, keepdims=True)
        return driver_cloud(sweep._replace(points=points), "velodyne")

    levels, fixes = checked(TAKE.entries(cloud), tmp_path)
    assert levels[Level.FAULT] == {"Own body"}
    assert 0.7 < fixes["lidar.min_range"] < 0.8


def test_at_rest_nothing_is_guessed(tmp_path):
    levels, fixes = checked(
        Take(4.0, gait=WHEELED, speed=0.001, path=((0, 0, 1), (0.1, 0, 1), (0.5, 0, 1))).entries(), tmp_path
    )
    assert not levels[Level.FAULT]
    assert {"Rotation", "Time offset", "Gyro unit", "Own body"} <= levels[Level.UNKNOWN]
    assert not fixes


@pytest.mark.parametrize("upside_down", [False, True])
def test_turning_about_one_axis_gives_no_rotation(upside_down, tmp_path):
    turn = Rotation.from_rotvec([np.pi * upside_down, 0, 0])
    levels, fixes = checked(Take(10.0, gait=WHEELED).entries(imu=turned_imu(turn, 0.04)), tmp_path)
    assert "Rotation" in levels[Level.FAULT if upside_down else Level.UNKNOWN]
    assert "extrinsic.rotation" not in fixes
    assert fixes["lidar.time_offset"] == pytest.approx(0.04, abs=0.003)


def test_a_ground_robots_extrinsic_is_left_to_its_tf(tmp_path):
    bag = write(tmp_path / "a.bag", entries(Recording.named("rover", 1, 14, flawed=["usual"])))
    genz_lio("check", bag, "--write-config", tmp_path / "rig.yaml")
    written = load_config(file=tmp_path / "rig.yaml").config
    assert not written.extrinsic.given
    assert written.topics.imu == "/imu"


@pytest.mark.parametrize("scene", ["stairwell", "waterway"])
def test_no_false_alarm(scene, tmp_path):
    levels, _ = checked(entries(Recording.named(scene, 7, 9)), tmp_path)
    assert not levels[Level.FAULT]


def test_a_real_bag_without_an_imu(data):
    printed = genz_lio("check", data / "vlp16-packets.bag", status=1)
    assert "FAULT   IMU" in printed
    assert "10.0 Hz" in printed


def test_a_gyros_wrong_scale_is_measured_in_gentle_turns_and_not_taken_for_a_wrong_extrinsic(tmp_path):
    genz_lio("simulate", "failing-trial", "--seed", 147780998, "-o", tmp_path / "halved.bag")
    said = genz_lio("check", tmp_path / "halved.bag", status=1)
    assert float(re.search(r"The gyro reads ([\d.]+) times", said)[1]) == pytest.approx(0.5, abs=0.02)
    assert "wrong way" not in said
