"""Trajectory files and their scores."""

import json
import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio import InputError
from genz_lio.geometry import rigid
from genz_lio.recordings.trajectory import Trajectory, read_trajectory, write_tum
from genz_lio.scoring.datasets import score_files
from genz_lio.scoring.metrics import hilti_score
from support import LONG_WALK, WALK, genz_lio

TUM = "1700000000.5 0.001 2 3 0 0 0.6 0.8\n1700000001.5 4 5 6 0 0.6 0 0.8\n"
SUBT = "timestamp,p_w_b_x,p_w_b_y,p_w_b_z,q_w_b_x,q_w_b_y,q_w_b_z,q_w_b_w\n"
ELSEWHERE = rigid(Rotation.from_rotvec([0.2, 0.1, 2]).as_matrix(), [5, -3, 1])


def read(tmp_path, text):
    (tmp_path / "t.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_trajectory(tmp_path / "t.txt")


@pytest.mark.parametrize(
    "text",
    [
        TUM.encode("utf-8-sig"),
        TUM.encode("utf-16"),
        TUM.replace("\n", "\r\n").replace(" ", "\t"),
        TUM.replace(" ", ", "),
        TUM.replace(" ", ";").replace(".", ","),
        TUM.replace(".", ","),
        "Run 3 of the day\n\n# t x y z qx qy qz qw\n" + TUM.replace("0.001", "1e-3") + "\n",
        SUBT + TUM.replace(" ", ",").replace(".5,", "500000000,"),
        "#sec,nsec,x,y,z,qx,qy,qz,qw\n" + TUM.replace(" ", ",").replace(".5,", ",500000000,"),
        "%time,field.header.seq,field.header.stamp,field.header.frame_id,field.child_frame_id,"
        + ",".join(f"field.pose.pose.{name}" for name in ["position.x", "position.y", "position.z"])
        + ",".join(["", *(f"field.pose.pose.orientation.{axis}" for axis in "xyzw"), "field.twist.twist.linear.x\n"])
        + "9,1,1700000000500000000,odom,,0.001,2,3,0,0,0.6,0.8,7\n9,2,1700000001500000000,odom,,4,5,6,0,0.6,0,0.8,7",
        'note,z,y,x,Time (s),qx,qy,qz,qw,vx\n"at the door, left",3,2,0.001,1700000000.5,0,0,0.6,0.8,1\n'
        "far end,6,5,4,1700000001.5,0,0.6,0,0.8,1",
        "t,x,y,z,qx,qy,qz,qw,note\n" + TUM.replace(" ", ",").replace("\n", ",\n").replace("8,\n1", "8,door\n1"),
        "time,x,y,z,qw,qx,qy,qz\n1700000000.5,0.001,2,3,0.8,0,0,0.6\n1700000001.5,4,5,6,0.8,0,0.6,0",
    ],
)
def test_the_same_trajectory_saved_differently(text, tmp_path):
    trajectory = read(tmp_path, text)
    assert trajectory.times == pytest.approx([1700000000.5, 1700000001.5], abs=1e-6, rel=0)
    assert trajectory.poses[:, :3, 3].tolist() == [[0.001, 2, 3], [4, 5, 6]]
    assert trajectory.poses[0, :3, :3] == pytest.approx(Rotation.from_quat([0, 0, 0.6, 0.8]).as_matrix())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TUM + "3 4 5 6 0 0", "line 3: 6 columns"),
        (TUM + "3 4 five 6 0 0 0 1", "line 3: 'five'"),
        ("1 nan 0 0 0 0 0 1", "line 1: 'nan'"),
        (TUM + "3 4 5 6 0 0 0 7", "line 3: not a unit quaternion"),
        ("# nothing\n", "holds no pose"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.fixture
def files(tmp_path):
    truth, rng = LONG_WALK.recording.truth(), np.random.default_rng(0)
    poses = ELSEWHERE @ truth.poses[::10]
    poses[:, :3, 3] += np.cumsum(rng.normal(0, 0.01, (len(poses), 3)), axis=0)
    write_tum(tmp_path / "estimate.tum", Trajectory(truth.times[::10] + 0.002, poses))
    write_tum(tmp_path / "truth.tum", truth)
    return tmp_path / "estimate.tum", tmp_path / "truth.tum"


def test_ate_and_rpe_agree_with_evo(files):
    pytest.importorskip("evo")
    from evo.core import metrics, sync
    from evo.tools import file_interface

    estimate, truth = sync.associate_trajectories(
        *(file_interface.read_tum_trajectory_file(str(f)) for f in files), max_diff=0.1
    )
    estimate.align(truth)
    part, figures = metrics.PoseRelation.translation_part, score_files(*files)[0]
    for name, metric in (
        ("ate", metrics.APE(part)),
        ("rpe", metrics.RPE(part, 10, metrics.Unit.frames, all_pairs=True)),
    ):
        metric.process_data((truth, estimate))
        assert figures[name] == pytest.approx(
            metric.get_statistic(metrics.StatisticsType.rmse), rel=1e-6 if name == "ate" else 0.01
        )


def test_position_only_truth(files):
    full = score_files(*files)[0]
    np.savetxt(files[1], np.loadtxt(files[1])[:, :4], "%.6f")
    figures = score_files(*files)[0]
    assert (figures["ate"], figures["rpe_deg"]) == (pytest.approx(full["ate"]), None)
    assert figures["rpe"] == pytest.approx(full["rpe"], rel=0.1)


@pytest.mark.parametrize(
    ("year", "name", "point"),
    [
        (2022, "exp01", (0.059, -0.00855, 0.1964)),
        (2023, "site1", (0.0531, -0.0062, 0.1914)),
        (2021, "a_pole", (-0.00938425, -0.0148401, 1.66722)),
    ],
)
def test_hilti_control_points(year, name, point, tmp_path):
    truth = LONG_WALK.recording.truth()
    write_tum(tmp_path / "e.tum", Trajectory(truth.times[::10], ELSEWHERE @ truth.poses[::10]))
    tips = (truth.poses @ [*point, 1])[100::220, :3]
    np.savetxt(
        tmp_path / f"{name}.txt", np.column_stack((truth.times[100::220], tips, np.zeros((5, 3)), np.ones(5))), "%.6f"
    )
    printed = genz_lio("eval", tmp_path / "e.tum", tmp_path / f"{name}.txt", "--hilti", year)
    assert "ATE  0.0000 m" in printed
    assert ("score  100.0 of 100" in printed) == (year > 2021)
    figures, notes = score_files(tmp_path / "e.tum", tmp_path / f"{name}.txt")
    assert figures["ate"] > 0.01
    assert "--hilti" in notes[0]


def test_newer_college_is_scored_in_its_truths_frame(tmp_path):
    times, poses = LONG_WALK.recording.truth()[:2]
    times = times[::10] - 1.17e8  # March 2020
    write_tum(tmp_path / "e.tum", Trajectory(times, poses[::10]))
    true = poses[::10] @ rigid(Rotation.from_euler("z", 45, True).as_matrix(), [0.035643, 0.089026, -0.021653])
    table = np.c_[
        times // 1, np.round(times % 1 * 1e9), true[:, :3, 3], Rotation.from_matrix(true[:, :3, :3]).as_quat()
    ]
    np.savetxt(tmp_path / "gt.csv", table, "%.9f", ",", header="sec,nsec,x,y,z,qx,qy,qz,qw", comments="#")
    figures, notes = score_files(tmp_path / "e.tum", tmp_path / "gt.csv")
    assert max(figures["ate"], figures["rpe"]) < 1e-4
    assert "newer-college-2020" in notes[0]
    assert score_files(tmp_path / "e.tum", tmp_path / "gt.csv", offset="0,0,0")[0]["ate"] > 0.02


def test_ntu_virals_official_truth(data):
    trajectory = read_trajectory(data / "ntu-viral-eee01-truth.csv")
    assert (len(trajectory.times), trajectory.oriented) == (1499, False)
    assert trajectory.times[0] == pytest.approx(1609059060.109754, abs=1e-6, rel=0)
    assert trajectory.poses[0, 0, 3] == pytest.approx(-0.0013432, abs=1e-7)


def test_hiltis_points():
    errors = np.array([0.004, 0.02, 0.05, 0.09, 0.2])
    assert hilti_score(errors, 6, 2022) == pytest.approx(100 * (10 + 6 + 3 + 1) / 60)
    assert hilti_score(errors, 5, 2023) == pytest.approx(100 * (20 + 6 + 5 + 3 + 1) / 100)


def test_trajectories_that_do_not_overlap(files):
    assert "--time-offset" in genz_lio("eval", *files, "--time-offset", 1000, status=2)


def test_real_hilti_truth(data):
    trajectory = read_trajectory(data / "hilti-2022-exp04-motion.tum")
    assert np.median(np.diff(trajectory.times)) == pytest.approx(0.1, abs=1e-3)
    assert np.median(trajectory.poses[:, 2, 2]) < -0.9


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("time,rot_x,rot_y,rot_z,rot_w,pos_x,pos_y,pos_z", "t qx qy qz qw x y z"),
        ("time,r_w,r_x,r_y,r_z,t_x,t_y,t_z", "t qw qx qy qz x y z"),
        ("time,att.x,att.y,att.z,att.w,x,y,z", "t qx qy qz qw x y z"),
        ("# timestamp tx ty tz qw qx qy qz\n# a second comment", "t x y z qw qx qy qz"),
        (
            "# a walk\n# columns: timestamp tx ty tz qw qx qy qz\n# one two three four five six seven eight",
            "t x y z qw qx qy qz",
        ),
        ("time,a_x,a_y,a_z,qx,qy,qz,qw,c_x,c_y,c_z", "a_x or c_x could be the position"),
        ("time east north up qw qx qy qz", "not in TUM's order"),
    ],
)
def test_columns_are_read_by_their_names_or_called_doubtful(header, order, tmp_path):
    rng = np.random.default_rng(0)
    turns = Rotation.random(9, random_state=0)
    columns = dict(
        zip(("t", "x", "y", "z", "qx", "qy", "qz", "qw"), np.c_[np.arange(9), rng.random((9, 3)), turns.as_quat()].T)
    )
    doubtful = not order.startswith("t ")
    rows = (
        np.ones((9, len(re.split("[, ]", header))))
        if doubtful
        else np.array([columns[name] for name in order.split()]).T
    )
    np.savetxt(tmp_path / "truth.txt", rows, delimiter="," if "," in header else " ", header=header, comments="")
    if doubtful:
        with pytest.raises(InputError, match=order):
            read_trajectory(tmp_path / "truth.txt")
        return
    poses = read_trajectory(tmp_path / "truth.txt").poses
    np.testing.assert_allclose(poses[:, :3, :3], turns.as_matrix(), atol=1e-9)
    np.testing.assert_allclose(poses[:, 0, 3], columns["x"])


def test_a_truth_between_the_scans_is_named_and_mended_both_ways(walk_bag, tmp_path):
    genz_lio("run", walk_bag, "-o", tmp_path, "--imu-rate", "--refine", "--frame", "lidar", "--origin", "lidar")
    scans, extrinsic = read_trajectory(tmp_path / "trajectory.tum"), WALK.recording.rig.imu_from_lidar
    times = scans.times[:-1] + 0.045
    write_tum(truth := tmp_path / "truth.txt", Trajectory(times, WALK.recording.world_from_imu(times) @ extrinsic))
    figures, notes = score_files(tmp_path, truth)
    assert figures["ate"] > 0.015 and "--interpolate" in " ".join(notes)
    assert json.loads(genz_lio("eval", tmp_path / "trajectory.tum", truth, "--interpolate", "--json"))["ate"] < 0.004
    for name in ("trajectory", "refined"):
        coarse, fine = (read_trajectory(tmp_path / f"{name}{end}.tum") for end in ("", "-imu"))
        np.testing.assert_allclose(fine.poses[fine.times.searchsorted(coarse.times)], coarse.poses, atol=2e-6)
        assert np.median(np.diff(fine.times)) == pytest.approx(0.005, abs=1e-5) and np.diff(fine.times).max() < 0.0051
        true = WALK.recording.world_from_imu(fine.times) @ extrinsic
        errors = (true[0] @ np.linalg.inv(fine.poses[0]) @ fine.poses - true)[:, :3]
        assert np.abs(np.diff(errors, axis=0)).max() < 1e-3  # no step at a scan
        assert score_files(tmp_path / f"{name}-imu.tum", truth)[0]["ate"] < 0.005
