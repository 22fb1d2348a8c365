"""The launch files, each under a master of its own on loopback."""

import json
import os
import subprocess
import time
import venv
from dataclasses import replace

import numpy as np

import forms
import spoilt
from genz_lio.config.files import load_config
from genz_lio.places.map_file import read_header
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.simulation.devices import HILTI_RIG, VLP16, Rig
from genz_lio.simulation.messages import tf_message
from launching import launched, needs_ros
from support import ROOT, WALK, Take, genz_lio, run_bag, write

pytestmark = needs_ros


def through_the_node(folder, file, *arguments):
    with launched(folder, file, *arguments, "output:=node", "exit_at_end:=true") as (process, _):
        process.wait(240)
    log = (folder / "launch.log").read_text()
    assert (folder / "node/summary.json").exists(), log
    assert (process.returncode, "has died" in log, "Traceback" in log) == (0, False, False), log
    return read_trajectory(folder / "node/trajectory.tum")


def test_kitti_gives_the_same_poses_as_offline(data, tmp_path):
    live = through_the_node(tmp_path, "odometry.launch", f"bag:={data / 'kitti-01.bag'}", "rate:=0.5")
    assert np.array_equal(live.poses, run_bag(data / "kitti-01.bag", tmp_path).trajectory.poses)


def test_a_hilti_2022_shaped_bag(tmp_path):
    take = Take(5.0, HILTI_RIG)
    write(tmp_path / "exp 04.bag", take.entries(tf=False, topics=("/hesai/pandar", "/alphasense/imu")))
    trajectory = through_the_node(tmp_path, "hilti.launch", "bag:=exp 04.bag", "save_scans:=true")
    genz_lio("refine", tmp_path / "node", "-o", tmp_path / "refined")
    assert read_trajectory(tmp_path / "refined/refined.tum").times[-1] == trajectory.times[-1]
    assert len(trajectory.times) == len(take.sweeps)
    assert take.ate(trajectory) < 0.01


def test_a_subt_shaped_bag(tmp_path):
    take = Take(5.0, replace(Rig(VLP16), imu_from_lidar=load_config(["subt-mrs"]).config.extrinsic.matrix))
    entries = take.entries(forms.vlp16_packets(), tf=False, topics=("/velodyne_packets", "/imu/data"))
    entries = [entry._replace(time=entry.time + 1.7e8) for entry in entries if entry.time > take.sweeps[0].stamp + 0.07]
    (tmp_path / "parts").mkdir()
    for part in range(3):
        write(tmp_path / f"parts/{part}.bag", entries[part * 400 : (part + 1) * 400])
    trajectory = through_the_node(tmp_path, "subt.launch", "bag:=parts")
    assert len(trajectory.times) == len(take.sweeps)
    assert take.ate(trajectory) < 0.02


def test_a_second_lidar_topic_a_gyro_in_degrees_and_a_second_parent(tmp_path):
    entries = spoilt.two_lidars("topic")
    entries[0].message.transforms += tf_message(0.0, "base_link", "imu", np.eye(4)).transforms
    for rate in (entry.message.angular_velocity for entry in entries if entry.topic == "/imu"):
        rate.x, rate.y, rate.z = np.degrees((rate.x, rate.y, rate.z))
    write(tmp_path / "a.bag", entries)
    trajectory = through_the_node(tmp_path, "odometry.launch", "bag:=a.bag", "points:=/points,/rear", "rate:=0.5")
    assert len(trajectory.times) > 0.7 * len(WALK.sweeps)
    assert WALK.ate(trajectory) < 0.01
    for words in ("A further LiDAR is used", "'imu' already has the parent 'base_link'"):
        assert words in (tmp_path / "node/summary.json").read_text()


def test_fast_lio_names_and_file(tmp_path):
    mounting = WALK.recording.rig.imu_from_lidar
    rig = {"extrinsic_T": mounting[:3, 3].tolist(), "extrinsic_R": mounting[:3, :3].ravel().tolist(), "acc_cov": 0.1}
    switches = {"publish": {"dense_publish_en": False}, "pcd_save": {"pcd_save_en": True}}
    rig["extrinsic_est_en"] = False
    (tmp_path / "avia.yaml").write_text(
        json.dumps({"common": {"lid_topic": "/livox/lidar", "imu_topic": "/livox/imu"}, "mapping": rig, **switches})
    )
    write(
        tmp_path / "a.bag",
        WALK.entries(forms.livox("livox_ros_driver"), tf=False, topics=("/livox/lidar", "/livox/imu")),
    )
    arguments = "config:=avia.yaml", "bag:=a.bag", "output:=node", "rate:=0.5"
    with launched(tmp_path, "fast_lio_compat.launch", *arguments) as (process, environment):
        while process.poll() is None and "is ready" not in (tmp_path / "launch.log").read_text():
            time.sleep(0.1)
        message, cloud, width, topics = (
            subprocess.check_output(["rostopic", *words], env=environment, text=True, timeout=60)
            for words in (
                ("echo", "-n", "1", "/Odometry"),
                ("echo", "-n", "1", "/cloud_registered_body/fields"),
                ("echo", "-n", "1", "/cloud_registered_body/width"),
                ("list",),
            )
        )
        while process.poll() is None and "bag has ended" not in (tmp_path / "launch.log").read_text():
            time.sleep(0.1)
    assert 'frame_id: "camera_init"' in message
    assert 'child_frame_id: "body"' in message
    assert {"/path", "/cloud_registered", "/cloud_registered_body", "/cloud_effected", "/Laser_map"} <= set(
        topics.split()
    )
    assert all(name in cloud for name in ("normal_x", "intensity", "curvature"))
    returns = forms.livox("livox_ros_driver")(WALK.sweeps[0]).point_num
    assert int(width.split()[0]) > 0.99 * returns
    assert read_header(tmp_path / "node/map.pcd").points > 0.99 * returns * len(WALK.sweeps)
    assert json.loads((tmp_path / "node/summary.json").read_text())["calibration"]["rotation_sigma_deg"] == [0, 0, 0]
    assert "Ignored: mapping.acc_cov" in (tmp_path / "launch.log").read_text()
    assert WALK.ate(read_trajectory(tmp_path / "node/trajectory.tum")) < 0.01


def test_a_bad_argument_ends_a_launch_with_a_bag_and_gives_its_reason(walk_bag, tmp_path):
    with launched(tmp_path, "odometry.launch", "set:=lidar.blind=1", f"bag:={walk_bag}") as (process, _):
        process.wait(240)
    log = (tmp_path / "launch.log").read_text()
    assert "Unknown parameter 'lidar.blind'" in log
    assert "Traceback" not in log


def test_a_missing_package_is_named_with_its_cure(tmp_path):
    (tmp_path / "numba.py").write_text("raise ModuleNotFoundError(name='numba')")
    with launched(tmp_path, "odometry.launch") as (process, _):  # Python looks in the working folder first
        while process.poll() is None and "has died" not in (tmp_path / "launch.log").read_text():
            time.sleep(0.1)
        assert process.poll() is None
    log = (tmp_path / "launch.log").read_text()
    assert "numba is missing. Run scripts/setup.sh" in log
    assert "Traceback" not in log


def test_an_interpreter_that_was_never_set_up_is_told_the_cure(tmp_path):
    venv.create(tmp_path / "bare")
    environment = {"PATH": os.environ["PATH"], "GENZ_LIO_PYTHON": str(tmp_path / "bare/bin/python")}
    done = subprocess.run(
        [ROOT / "scripts/genz_lio_node"], env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == 2
    assert "Run scripts/setup.sh" in done.stderr and "Traceback" not in done.stderr
