"""`genz-lio run --refine` and `--save-scans`."""

import json
import signal
import subprocess

import numpy as np
import pytest

from genz_lio.benchmark.route_trial import record
from genz_lio.config import Config
from genz_lio.events import EventLog
from genz_lio.geometry import apply, inverse
from genz_lio.libraries import open3d as o3d
from genz_lio.places.map_file import read_points
from genz_lio.recordings.refining import Maps, refine_run
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.simulation.failures import Failure
from support import WALK, Take, ate, command, genz_lio

pytestmark = pytest.mark.slow


def on_surfaces(points, folder):
    times, poses, _ = read_trajectory(folder / "trajectory.tum")
    return WALK.recording.distances(apply(WALK.recording.world_from_imu(times[:1])[0] @ inverse(poses[0]), points))


def test_keyframes_are_as_other_tools_read_them_and_refining_leaves_the_odometry_alone(walk_bag, tmp_path):
    plain, out = tmp_path / "plain", tmp_path / "out"
    genz_lio("run", walk_bag, "-o", plain, "--save-scans")
    poses, scans = read_trajectory(plain / "poses.tum").poses, sorted((plain / "scans").iterdir())
    assert [scan.name for scan in scans] == [f"{number:06}.pcd" for number in range(len(poses))]
    for pose, scan in zip(poses, scans):
        points = np.asarray(o3d.io.read_point_cloud(str(scan)).points)
        assert np.median(on_surfaces(apply(pose, points), plain)) < 0.02

    said = genz_lio(
        "run", walk_bag, "-o", out, "--refine", "--save-map", out / "map.las", "--save-grid", out / "grid.yaml"
    )
    odometry, refined = (read_trajectory(out / name) for name in ("trajectory.tum", "refined.tum"))
    assert "Refinement:" in said
    assert (out / "trajectory.tum").read_text() == (plain / "trajectory.tum").read_text()
    np.testing.assert_array_equal(refined.times, odometry.times)
    np.testing.assert_allclose(refined.poses[0], odometry.poses[0], atol=1e-5)
    assert WALK.ate(refined) < 1.1 * WALK.ate(odometry)
    assert np.median(on_surfaces(read_points(out / "map.las"), out)) < 0.02
    assert (out / "grid.pgm").exists() and not (out / "scans").exists() and not (out / "poses.tum").exists()
    genz_lio("report", out, "--truth", walk_bag.with_suffix(".tum"))
    assert "Before refining" in (out / "report.html").read_text()

    genz_lio("run", walk_bag, "-o", plain, "--overwrite", "--duration", 2)
    assert not (plain / "scans").exists()


def test_another_odometrys_keyframes_are_never_replaced(walk_bag, tmp_path):
    (tmp_path / "poses.tum").write_text("mine")
    assert "poses.tum is not a run's" in genz_lio("run", walk_bag, "-o", tmp_path, "--refine", "--overwrite", status=2)
    assert (tmp_path / "poses.tum").read_text() == "mine"


def test_an_interrupted_refinement_keeps_the_run_and_can_be_done_later(walk_bag, tmp_path):
    arguments = command("run", walk_bag, "-o", tmp_path, "--refine", "--save-map", tmp_path / "map.pcd")
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        next(line for line in process.stdout if line.startswith("Refining"))
        process.send_signal(signal.SIGINT)
        said = process.stdout.read()
    assert process.returncode == 130 and "genz-lio refine" in said and "Traceback" not in said
    assert json.loads((tmp_path / "summary.json").read_text())["complete"]
    genz_lio("refine", tmp_path, "-o", tmp_path, "--overwrite")
    assert len(read_trajectory(tmp_path / "refined.tum").times) == len(read_trajectory(tmp_path / "poses.tum").times)


def test_the_pieces_on_either_side_of_a_lost_track_are_joined(tmp_path):
    path = (0, 0, 1.4), (14, 0, 1.4), (14, 4, 1.4), (-2, 4, 1.4), (-2, 0, 1.4)
    scene = Take(20, path=path, speed=2.0, failure=Failure("no sensor", 6.0, 5.5)).recording
    record(scene, tmp_path)
    assert "new_map" in json.loads((tmp_path / "summary.json").read_text())["faults"]
    figures = refine_run(tmp_path, 1, Maps(tmp_path / "map.pcd"), Config(), EventLog(), lambda *_: None)
    before, after = (ate(scene, *read_trajectory(tmp_path / name)[:2]) for name in ("trajectory.tum", "refined.tum"))
    assert before > 1 and after < 0.05
    assert figures["pieces"] == 1 and not (tmp_path / "map-piece2.pcd").exists()
