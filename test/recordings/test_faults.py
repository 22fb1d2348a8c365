"""Faults in a recording, and in the run itself."""

import json
import resource
import signal
import subprocess
import time

import numpy as np
import pytest

from faults import FAULTS
from genz_lio import InputError
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.simulation.messages import imu_message
from support import LONG_WALK, WALK, command, genz_lio, run_entries, write

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.kernels] * (name in ("IMU gap", "empty scans"))) for name in FAULTS]
)
def test_tracking_survives(name, tmp_path):
    entries, kind, cost = FAULTS[name]
    run = run_entries(entries(), tmp_path)
    assert run.summary["faults"][kind] > 0
    assert run.summary["scans"]["used"] == len(LONG_WALK.sweeps) - cost
    assert "lost" not in run.summary["scans"]
    assert LONG_WALK.ate(run.trajectory) < 0.03


def test_time_going_back_starts_a_second_trajectory(clean, tmp_path):
    entries = WALK.entries()
    run = run_entries(
        entries + [entry._replace(time=entry.time + 7) for entry in entries], tmp_path, save_map=tmp_path / "m.ply"
    )
    assert run.summary["faults"] == {"time_jump": 1}
    for trajectory in (run.trajectory, read_trajectory(run.folder / "trajectory.2.tum")):
        assert trajectory.poses == pytest.approx(clean.trajectory.poses, abs=1e-5)
    assert (tmp_path / "m.ply").stat().st_size == (tmp_path / "m.2.ply").stat().st_size


def test_clocks_far_apart_are_named(tmp_path):
    with pytest.raises(InputError, match=r"clocks are far apart: IMU stamps are \+1000\.0\d s"):
        run_entries(WALK.entries(imu=lambda sample: imu_message(sample._replace(time=sample.time + 1000))), tmp_path)


def test_losing_track_points_to_check(tmp_path):
    run = run_entries(
        LONG_WALK.entries(), tmp_path, "imu.gyro_unit=rad/s", "extrinsic.rotation=1,0,0,0", "imu.adaptive_noise=false"
    )
    assert "genz-lio check" in run.messages
    assert np.isfinite(run.trajectory.poses).all()


@pytest.fixture(scope="module")
def long_bag(tmp_path_factory):
    return write(tmp_path_factory.mktemp("long") / "long.bag", LONG_WALK.entries())


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_signal_leaves_the_poses_so_far(number, long_bag, tmp_path):
    path = tmp_path / "trajectory.tum"
    process = subprocess.Popen(command("run", long_bag, "-o", tmp_path, "--preset", "paper"), stderr=subprocess.PIPE)
    while process.poll() is None and not (path.exists() and path.stat().st_size > 1500):
        time.sleep(0.005)
    process.send_signal(number)
    assert b"Traceback" not in process.communicate()[1]
    poses = len(read_trajectory(path).times)
    assert 10 < poses < len(LONG_WALK.sweeps)
    if number == signal.SIGINT:
        summary = json.loads((tmp_path / "summary.json").read_text())
        assert (process.returncode, summary["complete"], summary["scans"]["used"]) == (130, False, poses)
    assert "report.html" in genz_lio("report", tmp_path)


def test_a_full_disk_leaves_whole_lines_and_no_partial_map(long_bag, clean, tmp_path):
    def limit(size):
        return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    assert "Cannot write" in genz_lio("run", long_bag, "-o", tmp_path / "a", status=2, preexec_fn=limit(6000))
    assert len(read_trajectory(tmp_path / "a/trajectory.tum").times) > 30
    assert all((tmp_path / "a" / name).read_text().endswith("\n") for name in ("trajectory.tum", "scans.csv"))
    arguments = "run", long_bag, "-o", tmp_path / "b", "--save-map", tmp_path / "map.pcd"
    assert "The map is lost" in genz_lio(*arguments, status=2, preexec_fn=limit(100_000))
    assert len(read_trajectory(tmp_path / "b/trajectory.tum").times) == len(LONG_WALK.sweeps)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a", "b"]


def test_running_out_of_memory_is_called_that(long_bag, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (8 << 30, 8 << 30))

    arguments = "run", long_bag, "-o", tmp_path, "--set", "map.memory=16000"
    assert "error: Out of memory" in genz_lio(*arguments, status=2, preexec_fn=limit)


def test_compiling_is_not_announced_once_the_kernels_are_cached(long_bag, tmp_path):
    printed = [genz_lio("run", long_bag, "-o", tmp_path, "--duration", 1, "--overwrite") for _ in range(2)]
    assert "Compiling" not in printed[1]
