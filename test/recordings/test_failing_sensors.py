"""What `run` and `check` make of a sensor that fails, or is on a wrong scale."""

import re

import numpy as np
import pytest

import spoilt
from genz_lio import InputError
from genz_lio.check import rig
from genz_lio.check.findings import Level
from genz_lio.config.files import load_config
from genz_lio.events import EventLog
from genz_lio.geometry import inverse
from genz_lio.places.map_file import read_points
from genz_lio.recordings.bag import Bag
from genz_lio.recordings.localised import read_localisation
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.simulation.bag import entries
from genz_lio.simulation.devices import MID360, Rig
from genz_lio.simulation.failures import FROZEN, NEITHER, NO_IMU, NO_LIDAR, SPIKES, Failure
from genz_lio.simulation.messages import driver_cloud, imu_message
from genz_lio.simulation.motion import HANDHELD, follow
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.scene import Scene
from genz_lio.simulation.shapes import box
from support import LONG_WALK, WALK, Take, genz_lio, run_bag, run_entries, write

pytestmark = pytest.mark.slow


def failing(kind, start=4.0, seconds=5.0):
    return Take(12.0, failure=Failure(kind, start, seconds))


def checked(bag):
    with Bag([bag], EventLog()) as opened:
        findings, _ = rig.check(opened, load_config(), 0.0, 300.0, EventLog())
    return {item.subject for item in findings.items if item.level is Level.FAULT}, findings.fixes


@pytest.mark.parametrize(("kind", "seconds", "named"), [(NO_IMU, 5, "imu_gap"), (FROZEN, 99, "imu_frozen")])
def test_an_imu_that_stops_or_freezes_is_named_and_every_scan_gets_a_pose(kind, seconds, named, tmp_path):
    take = failing(kind, seconds=seconds)
    run = run_entries(take.entries(), tmp_path)
    assert named in run.summary["faults"]
    assert not re.search("extrinsic|clock|unit", run.messages.split("To override")[-1].split("\n", 1)[1])
    assert len(run.trajectory.times) == len(take.sweeps)
    assert take.ate(run.trajectory) < 0.1
    assert checked(tmp_path / "in.bag")[0] == {"Messages" if kind == FROZEN else "IMU rate"}


def test_spikes_are_counted_and_give_the_clean_result(clean, tmp_path):
    run = run_entries(Take(6.5, failure=Failure(SPIKES, 1.0)).entries(), tmp_path)
    assert run.summary["faults"] == {"imu_spike": 3}
    assert run.trajectory.poses == pytest.approx(clean.trajectory.poses, abs=3e-3)


def test_a_gyro_on_a_wrong_scale_is_measured_and_never_trusted(tmp_path):
    run = run_entries(spoilt.imu(gyro=0.25, take=LONG_WALK), tmp_path)
    assert float(re.search(r"imu.gyro_scale=([\d.]+)\.", run.summary["refusal"])[1]) == pytest.approx(4, rel=0.1)
    assert run.summary["verdict"]["trusted_m"] < 1


def clocked(imu_rate, lidar_rate):
    def cloud(sweep):
        stamp = EPOCH + (sweep.stamp - EPOCH) * lidar_rate
        return driver_cloud(sweep._replace(stamp=stamp, times=sweep.times * lidar_rate), "velodyne")

    return LONG_WALK.entries(cloud, lambda s: imu_message(s._replace(time=EPOCH + (s.time - EPOCH) * imu_rate)))


def scaled_points(factor):
    return LONG_WALK.entries(lambda sweep: driver_cloud(sweep._replace(points=sweep.points * factor), "velodyne"))


@pytest.mark.parametrize(
    ("spoil", "subjects", "expected"),
    [
        (lambda: spoilt.imu(0.5, 0.5, LONG_WALK), {"Acceleration", "IMU scale"}, {"gyro_scale": 2, "accel_scale": 2}),
        (lambda: scaled_points(1000), {"Point unit"}, {"range_scale": 0.001}),
        (lambda: scaled_points(100), {"Point unit"}, {"range_scale": 0.01}),
        (lambda: clocked(1.03, 1), {"Clock rate"}, {"imu_rate": 1.03}),
        (lambda: clocked(1.5, 1.5), {"Clock rate"}, {"imu_rate": 1.5, "lidar_rate": 1.5}),
    ],
    ids=["IMU", "millimetres", "centimetres", "one clock", "both clocks"],
)
def test_check_measures_a_factor_and_its_settings_give_the_clean_result(spoil, subjects, expected, tmp_path):
    bag = write(tmp_path / "a.bag", spoil())
    faults, fixes = checked(bag)
    assert faults == subjects
    factors = {key.split(".")[1]: value for key, value in fixes.items() if key.endswith(("_scale", "_rate"))}
    assert factors == pytest.approx(expected, rel=0.01)
    run = run_bag(bag, tmp_path, *(f"{key}={value}" for key, value in fixes.items()))
    assert not run.summary["faults"]
    assert LONG_WALK.ate(run.trajectory) < 0.02


def test_run_names_the_factor_too(tmp_path):
    with pytest.raises(InputError, match=r"reads 0\.50 times .* imu\.accel_scale=(1\.99|2)"):
        run_entries(spoilt.imu(0.5, 0.5), tmp_path, overwrite=True)
    with pytest.raises(InputError, match=r"in millimetres, set lidar\.range_scale=0\.001"):
        run_bag(write(tmp_path / "b.bag", scaled_points(1000)), tmp_path)
    assert "advance 1.0300 times" in run_bag(write(tmp_path / "c.bag", clocked(1.03, 1)), tmp_path).messages


def test_a_recorder_in_slowed_time_is_no_wrong_clock(tmp_path):
    slowed = [entry._replace(time=EPOCH + 2 * (entry.time - EPOCH)) for entry in LONG_WALK.entries()]
    assert not checked(write(tmp_path / "a.bag", slowed))[0]


def test_a_lost_track_shows_everywhere_and_splits_the_saved_map(tmp_path):
    bag, folder = write(tmp_path / "a.bag", failing(NEITHER, 3.0).entries()), tmp_path / "out"
    maps = "--save-map", tmp_path / "m.pcd", "--save-grid", tmp_path / "g.pgm"
    assert "m.pcd, m-piece2.pcd" in genz_lio("run", bag, "-o", folder, *maps)
    assert ",lost," in (folder / "scans.csv").read_text()
    genz_lio("report", folder)
    assert "1 with a new map" in (folder / "report.html").read_text()
    assert (tmp_path / "g-piece2.yaml").exists()
    assert all(len(read_points(tmp_path / name)) > 1000 for name in ("m.pcd", "m-piece2.pcd"))
    genz_lio("run", bag, "-o", folder, *maps, "--duration", 2, "--overwrite")
    assert not list(tmp_path.glob("*piece*"))


@pytest.mark.parametrize("kind", [NO_LIDAR, NEITHER])
def test_the_pose_in_a_saved_map_is_withdrawn_and_found_anew(kind, walk_bag, tmp_path):
    walk = run_bag(walk_bag, tmp_path, save_map=tmp_path / "hall.pcd").trajectory
    map_from_true = walk.poses[0] @ inverse(WALK.recording.world_from_imu(walk.times[:1])[0])
    take = failing(kind, 3.5)
    run = run_entries(take.entries(), tmp_path, f"localisation.map={tmp_path / 'hall.pcd'}", overwrite=True)
    table, found = read_localisation(run.folder), read_trajectory(run.folder / "localised.tum")
    claimed = np.isin(found.times.round(3), table["time"][table["state"] == "localised"].round(3))
    errors = found.poses - map_from_true @ take.recording.world_from_imu(found.times)
    assert "withdrawn" in run.messages
    assert table["state"][-1] == "localised"
    assert np.linalg.norm(errors[claimed, :3, 3], axis=1).max() < 0.3


def test_a_dome_over_bare_ground_is_told_that_the_scene_is_unconstrained_and_nothing_else(tmp_path):
    motion = follow([(0, 0, 1.4), (20, 0, 1.4)], 1.3, HANDHELD, np.random.default_rng(1))
    recording = Recording(Scene([box((-200, -200, -1), (200, 200, 0))], motion, Rig(MID360)), 1, 12)
    faults = run_entries(entries(recording), tmp_path).summary["faults"]
    assert "degraded_scene_leaves_a_direction_unconstrained" in faults
    assert not [kind for kind in faults if not kind.startswith("degraded")]
