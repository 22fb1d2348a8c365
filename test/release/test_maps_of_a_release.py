"""The dense maps, grids and localised runs that a release stored still open, and new ones keep their form."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import yaml
from matplotlib.image import imread
from test_release import keys

from genz_lio.recordings.trajectory import read_trajectory
from support import genz_lio, run_bag

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/localised"))
pytestmark = [pytest.mark.slow, pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)]


def test_report_takes_a_stored_localised_run(release, tmp_path):
    folder = shutil.copytree(release / "localised", tmp_path / "run")
    genz_lio("report", folder)
    said = json.loads((folder / "summary.json").read_text())["localisation"]["text"]
    assert said in (folder / "report.html").read_text()


def test_a_stored_dense_map_gives_the_stored_poses_and_files(release, walk_bag, tmp_path):
    stored, hint = release / "localised", "localisation.initial_pose=0.5,0,0,10"
    run = run_bag(walk_bag, tmp_path, f"localisation.map={release / 'dense.pcd'}", hint, duration=1.2)
    before, now = (read_trajectory(folder / "localised.tum") for folder in (stored, run.folder))
    assert now.poses[-1] == pytest.approx(before.poses[-1], abs=0.03)
    assert keys(json.loads((stored / "summary.json").read_text())) <= keys(run.summary)
    old, new = ((folder / "localisation.csv").read_text().splitlines() for folder in (stored, run.folder))
    assert new[0].startswith(old[0])
    assert new[-1].split(",")[1] == old[-1].split(",")[1] == "localised"


def test_a_grid_keeps_its_keys_and_its_shades(release, walk_bag, tmp_path):
    run_bag(walk_bag, tmp_path, "saving.resolution=0.25", duration=3.0, save_grid=tmp_path / "grid.yaml")
    before, now = (yaml.safe_load((folder / "grid.yaml").read_text()) for folder in (release, tmp_path))
    assert now.pop("origin") == pytest.approx(before.pop("origin"), abs=0.5)
    assert before.items() <= now.items()
    old, new = (np.unique(imread(folder / "grid.pgm"), return_counts=True) for folder in (release, tmp_path))
    assert list(new[0]) == list(old[0])
    assert new[1] == pytest.approx(old[1], rel=0.3)
