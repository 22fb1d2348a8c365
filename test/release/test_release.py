"""What a release offered still works, and what it stored still opens. Nothing in a release's folder is ever edited."""

import json
import shutil
from pathlib import Path

import numpy as np
import open3d as o3d
import pytest
import yaml
from surface import PARTS

from genz_lio import Config
from launching import needs_ros
from support import WALK, genz_lio, run_bag

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.txt"))
pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


def keys(value, prefix=""):
    """The dotted keys of nested dictionaries, those in lists included."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {key for name, item in items for key in (prefix + name, *keys(item, f"{prefix}{name}."))}


@pytest.mark.parametrize("part", [pytest.param(name, marks=needs_ros if name == "ros" else ()) for name in PARTS])
def test_the_surface_has_only_grown(release, part):
    lines = (release / "surface.txt").read_text("utf-8").splitlines()
    released, present = {line.split(": ", 1)[1] for line in lines if line.startswith(f"{part}: ")}, set(PARTS[part]())
    assert released
    assert not released - present - {f"{line} required" for line in present}  # one may become optional
    owners = {line.split()[0] for line in released}
    assert not [line for line in present - released if line.endswith(" required") and line.split()[0] in owners]


def test_report_and_eval_take_a_stored_run(release, tmp_path):
    folder, truth = shutil.copytree(release / "run", tmp_path / "run"), release / "truth.tum"
    stored, figures = json.loads((release / "eval.json").read_text()), genz_lio("eval", folder, truth, "--json")
    assert {key: json.loads(figures)[key] for key in stored} == pytest.approx(stored)
    genz_lio("report", folder, "--truth", truth)
    page = (folder / "report.html").read_text()
    for words in (f"ATE {stored['ate']:.4f} m", "29 of 29 scans", "Extrinsic: from TF"):
        assert words in page


def test_a_stored_configuration_runs_and_gives_the_stored_files_and_keys(release, walk_bag, tmp_path):
    stored = release / "run"
    run = run_bag(walk_bag, tmp_path, config=stored / "config.yaml", kitti=True)
    assert WALK.ate(run.trajectory) < 0.01
    settle = yaml.safe_load((stored / "config.yaml").read_text())["voxel"]["settle"]
    assert "imu.standstill has no effect" in run.messages
    assert ("voxel.settle has no effect" in run.messages) == (settle != Config().voxel.settle)
    assert {path.name for path in stored.iterdir()} <= {path.name for path in run.folder.iterdir()}
    assert keys(json.loads((stored / "summary.json").read_text())) <= keys(run.summary)
    before, now = (yaml.safe_load((folder / "config.yaml").read_text()) for folder in (stored, run.folder))
    assert {section: {key: now[section][key] for key in items} for section, items in before.items()} == before
    for name, separator in (("trajectory.tum", " "), ("trajectory.kitti", " "), ("scans.csv", ",")):
        old, new = ((folder / name).read_text().splitlines()[0].split(separator) for folder in (stored, run.folder))
        assert new[: len(old)] == old if name == "scans.csv" else len(new) == len(old)
    assert np.load(run.folder / "preview.npy").shape[1:] == np.load(stored / "preview.npy").shape[1:]


@pytest.mark.parametrize("name", ["map.pcd", "map.ply"])
def test_maps_keep_their_format(release, name, walk_bag, tmp_path):
    run_bag(walk_bag, tmp_path, duration=1.0, save_map=tmp_path / name)
    headers = []
    for path in (release / name, tmp_path / name):
        count = len(o3d.io.read_point_cloud(str(path)).points)
        headers.append(path.read_bytes()[: -16 * count].decode().replace(str(count), "N"))
    assert headers[0] == headers[1]
