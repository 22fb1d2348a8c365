"""What only the motion can show is mended, or refused with its true cause."""

import numpy as np
import pytest

import spoilt
from genz_lio import InputError
from genz_lio.benchmark.faults import FAULTS
from genz_lio.simulation.motion import Gait
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape
from support import WALK, Take, genz_lio, run_entries, write

pytestmark = pytest.mark.slow

DEGREES = 180 / np.pi
ROBOT = Take(9.0, gait=Gait(1.0, 0.0, 0.0, 0.0), path=((0, 0, 1), (2, 0, 1), (4, 2, 1), (9, 2, 1)))


@pytest.mark.parametrize("start", [0.0, 3.0], ids=["at rest", "under way"])
def test_a_gyro_in_degrees_is_converted(start, clean, tmp_path):
    run = run_entries(spoilt.imu(gyro=DEGREES), tmp_path, start=start)
    assert run.summary["faults"] == {"gyro_converted": 1}
    assert WALK.ate(run.trajectory) < 2 * WALK.ate(clean.trajectory) + 0.005


def test_an_explicit_gyro_unit_wins(tmp_path):
    with pytest.raises(InputError, match=r"reads in deg/s, but imu\.gyro_unit is rad/s"):
        run_entries(spoilt.imu(gyro=DEGREES), tmp_path, "imu.gyro_unit=rad/s")


@pytest.mark.parametrize("start", [0.0, 3.0], ids=["at rest", "under way"])
def test_acceleration_without_gravity_is_refused(start, tmp_path):
    with pytest.raises(InputError, match="holds no gravity"):
        run_entries(spoilt.without_gravity(), tmp_path, start=start)


@pytest.mark.parametrize(
    ("gyro", "accel", "take", "setting"),
    [
        (1, -1, WALK, "imu.negate_accel=true"),
        ((1, -1, -1), (-1, 1, 1), WALK, "imu.mirrored_axis=x"),
        ((-1, -1, 1), (1, 1, -1), WALK, "imu.mirrored_axis=z"),
        ((-1, 1, -1), (1, -1, 1), ROBOT, "imu.mirrored_axis=y"),
    ],
)
def test_wrong_axes_are_named_with_the_setting_that_mends_them(gyro, accel, take, setting, tmp_path):
    entries = spoilt.imu(gyro, accel, take)
    assert f"Set {setting}," in run_entries(entries, tmp_path).summary["refusal"]
    (tmp_path / "in.bag").unlink()
    mended = run_entries(entries, tmp_path, setting, overwrite=True)
    assert not mended.summary["faults"]
    assert take.ate(mended.trajectory) < 0.01


@pytest.mark.parametrize(("after", "instant"), [(0.0, "header"), (0.09995, "end")])
def test_deskewed_clouds_that_keep_their_times(after, instant, clean, tmp_path):
    run = run_entries(spoilt.deskewed(after), tmp_path)
    assert run.summary["faults"] == {"stamps_corrected": 1}
    assert f"lidar.deskewed={instant} is applied" in run.messages
    assert abs(run.summary["calibration"]["time_offset"]) < 1e-3
    assert WALK.ate(run.trajectory) < 2 * WALK.ate(clean.trajectory) + 0.002


def test_clouds_in_a_frame_that_moves_are_refused_with_the_link(tmp_path):
    with pytest.raises(InputError, match=r"frame 'odom', which moves against .* link from 'odom' to 'imu'"):
        run_entries(spoilt.registered(tf=True), tmp_path)


def test_registered_clouds_are_refused_without_tf_too(tmp_path):
    assert "they are in a fixed frame" in run_entries(spoilt.registered(tf=False), tmp_path).summary["refusal"]


def test_a_lidar_that_freezes_on_the_way_is_not_refused_as_registered():
    recording = Recording.named("corridor", 101, 16.0, flawed=["usual"])
    tape = FAULTS["LiDAR repeats one scan for 3 s"](Tape.of(recording).stored())
    assert len(list(tape.play(recording.config()))) == recording.scan_count


def test_two_imus_under_one_name_are_refused(tmp_path):
    with pytest.raises(InputError, match="Two IMUs are interleaved"):
        run_entries(spoilt.two_imus("imu"), tmp_path)


def test_a_refusal_ends_the_run_with_status_2_and_keeps_the_poses(tmp_path):
    printed = genz_lio("run", write(tmp_path / "a.bag", spoilt.imu(accel=-1)), "-o", tmp_path / "out", status=2)
    assert "error: The motion shows that the accelerometer's sign is reversed" in printed
    assert "report.html" in genz_lio("report", tmp_path / "out")
