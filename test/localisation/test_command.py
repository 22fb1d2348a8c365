"""`genz-lio run --map`, in the map that an earlier run saved."""

import json

import numpy as np
import pytest

from genz_lio.geometry import angle_deg, inverse
from genz_lio.recordings.trajectory import read_trajectory
from support import DRIVE, WALK, genz_lio, run_bag, write

pytestmark = pytest.mark.slow


def test_a_drive_is_localised_in_a_walks_map_and_its_odometry_is_unchanged(walk_bag, tmp_path):
    walk = run_bag(walk_bag, tmp_path, save_map=tmp_path / "hall.pcd").trajectory
    map_from_true = walk.poses[0] @ inverse(WALK.recording.world_from_imu(walk.times[:1])[0])
    bag, folder = write(tmp_path / "drive.bag", DRIVE.entries()), tmp_path / "again"
    printed = genz_lio("run", bag, "-o", folder, "--map", tmp_path / "hall.pcd", "--initial-pose", "2,-2,-1,30")
    assert "Localisation: Placed after" in printed
    found = read_trajectory(folder / "localised.tum")
    errors = np.linalg.solve(map_from_true @ DRIVE.recording.world_from_imu(found.times), found.poses)
    assert len(found.times) > 0.8 * DRIVE.recording.scan_count
    assert np.linalg.norm(errors[:, :3, 3], axis=1).max() < 0.03
    assert angle_deg(errors[:, :3, :3]).max() < 0.3
    assert json.loads((folder / "summary.json").read_text())["localisation"]["found"]
    genz_lio("report", folder)
    assert "Placed after" in (folder / "report.html").read_text()
    alone = run_bag(bag, tmp_path, overwrite=True)
    assert (alone.folder / "trajectory.tum").read_text() == (folder / "trajectory.tum").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--map", "absent.pcd"), "Check the path"),
        (("--initial-pose", "1,2,3,4"), "without --map"),
        (("--map", "absent.pcd", "--initial-pose", "1,2"), "initial_pose"),
        (("--save-map", "m.pcd", "--map-resolution", "0.001"), "0.01"),
    ],
)
def test_a_wrong_option_spares_the_earlier_run(walk_bag, tmp_path, options, message):
    (tmp_path / "trajectory.tum").write_text("earlier")
    assert message in " ".join(genz_lio("run", walk_bag, "-o", tmp_path, "--overwrite", *options, status=2).split())
    assert (tmp_path / "trajectory.tum").read_text() == "earlier"
