"""`genz-lio refine` on other odometries' folders."""

import json
import shutil

import numpy as np
import pytest
import yaml

from genz_lio.benchmark.back_end import revisit_distance
from genz_lio.benchmark.route_trial import false_loops
from genz_lio.config import Config
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.geometry import apply, inverse, rigid
from genz_lio.places.map_file import read_points
from genz_lio.recordings import refining
from genz_lio.recordings.keyframe_folder import listed, read_scan
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.simulation.recording import Recording
from support import genz_lio
from walks import TILTED, ate, write_walk

pytestmark = pytest.mark.slow


def refine(folders, output, maps=refining.Maps()):  # noqa: B008
    return refining.refine_folders(folders, output, maps, True, Config(), EventLog(), lambda *_: None)


def test_a_drive_is_closed_after_tens_of_metres_of_drift_in_a_tilted_frame(tmp_path):
    truth = write_walk(tmp_path / "in", "blocks", 1, 0.45, (0, 0, 4e-3, 0, 0, 2e-4))
    figures, given = refine([tmp_path / "in"], tmp_path), read_trajectory(tmp_path / "in/poses.tum")
    refined = read_trajectory(tmp_path / "refined.tum")
    assert np.linalg.norm((inverse(TILTED) @ given.poses[-1] - truth[-1])[:3, 3]) > 20
    assert ate([tmp_path / "refined.tum"], truth) < 0.2
    assert figures["loops"] and not false_loops(tmp_path, refined.poses, truth)
    np.testing.assert_array_equal(refined.times, given.times)
    np.testing.assert_allclose(refined.poses[0], given.poses[0], atol=1e-5)


def test_like_aisles_close_no_loop_and_their_surfaces_become_thinner(tmp_path):
    truth = write_walk(tmp_path / "in", "aisles", 2, 0.6, (0, 0, 1e-3, 0, 0, 1e-4))
    figures = refine([tmp_path / "in"], tmp_path)
    assert not false_loops(tmp_path, read_trajectory(tmp_path / "refined.tum").poses, truth)
    assert ate([tmp_path / "refined.tum"], truth) < ate([tmp_path / "in/poses.tum"], truth) / 2
    assert figures["thickness_m"]["after"] < figures["thickness_m"]["before"]


def test_like_floors_stay_apart_and_each_gets_a_grid_and_a_plan(tmp_path):
    truth = write_walk(tmp_path / "in", "floors", 3, 0.6, (0, 0, 2e-3, 0, 0, 2e-4), frame=rigid())
    maps = "--save-grid", tmp_path / "house.yaml", "--save-map", tmp_path / "house.pcd"
    said = genz_lio("refine", tmp_path / "in", "-o", tmp_path / "out", *maps)
    assert "shows the lowest floor" in genz_lio("grid", tmp_path / "house.pcd", "-o", tmp_path / "lowest.yaml")
    assert "2 floors" in said and "closed among" in said and "0 loops" not in said
    assert ate([tmp_path / "out/refined.tum"], truth) < 0.02
    for name in ("house", "house-floor1", "house-floor2"):
        picture = (tmp_path / yaml.safe_load((tmp_path / f"{name}.yaml").read_text())["image"]).read_bytes()
        assert picture.count(b"\xfe") * 0.05**2 > 35  # m² that are free
    assert (tmp_path / "house-floor1.pgm").read_bytes() != (tmp_path / "house-floor2.pgm").read_bytes()
    genz_lio("report", tmp_path / "out")
    page = (tmp_path / "out/report.html").read_text()
    assert "Floor 1" in page and "Floor 2" in page and "closed among" in page


def test_two_days_are_joined_and_another_place_is_left_apart(tmp_path):
    days = [
        write_walk(tmp_path / "monday", "yard", 4, 0.9, (0, 0, 1e-3, 0, 0, 1e-4)),
        write_walk(tmp_path / "tuesday", "yard-again", 4, 0.9, frame=rigid(None, (5, 5, 5))),
    ]
    write_walk(tmp_path / "elsewhere", "yard", 5, 0.9, part=slice(30))
    names, out = ("monday", "elsewhere", "tuesday"), tmp_path / "out"
    figures = refine([tmp_path / name for name in names], out, refining.Maps(tmp_path / "map.laz"))
    assert figures["apart"] == [str(tmp_path / "elsewhere")] and "left apart" in figures["text"]
    assert ate([out / "monday/refined.tum", out / "tuesday/refined.tum"], np.concatenate(days)) < 0.02
    assert len(read_trajectory(out / "elsewhere/refined.tum").times) == 30
    points = apply(inverse(TILTED), read_points(tmp_path / "map.laz"))
    assert np.median(Recording.named("yard", 4).distances(points[::50])) < 0.03
    assert (tmp_path / "map-piece2.laz").exists()


@pytest.fixture(scope="module")
def short(tmp_path_factory):
    folder = tmp_path_factory.mktemp("short") / "in"
    write_walk(folder, "office", 1, 0.5, part=slice(10))
    return folder


def test_exact_poses_are_left_as_they_are(short, tmp_path):
    assert "stay as they were" in refine([short], tmp_path)["text"]
    given, refined = read_trajectory(short / "poses.tum"), read_trajectory(tmp_path / "refined.tum")
    np.testing.assert_allclose(refined.poses, given.poses, atol=2e-6)


def _edit(path, change):
    path.write_bytes(change(path.read_bytes()))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: (folder / "scans/000004.pcd").unlink(), "10 poses but 9 scans: 000004.pcd is missing"),
        (lambda folder: _edit(folder / "scans/000004.pcd", lambda data: data[:-99]), "000004.pcd is cut short"),
        (lambda folder: _edit(folder / "scans/000004.pcd", lambda data: b""), "000004.pcd is no PCD"),
        (lambda folder: _edit(folder / "poses.tum", lambda data: data.split(b"\n", 1)[1]), "9 poses but 10 scans"),
        (lambda folder: (folder / "poses.tum").unlink(), "no folder of keyframes"),
        (lambda folder: (folder / "keyframes.csv").write_text("# format 2\n"), "later genz-lio"),
        (lambda folder: (folder / "keyframes.csv").write_text("# format 1\nnames\n1,2\n"), "keyframes.csv is damaged"),
    ],
)
def test_a_spoilt_folder_is_refused_with_the_cause(short, tmp_path, spoil, message):
    spoil(folder := shutil.copytree(short, tmp_path / "in"))
    with pytest.raises(InputError, match=message):
        refine([folder], tmp_path / "out")
    assert not (tmp_path / "out/refined.tum").exists()


@pytest.mark.parametrize("count", [1, 2, 10])
def test_few_keyframes_and_empty_scans_give_a_line_each(short, tmp_path, count):
    folder = shutil.copytree(short, tmp_path / "in")
    for scan in sorted(folder.glob("scans/*"))[count:]:
        scan.unlink()
    _edit(folder / "poses.tum", lambda data: b"".join(data.splitlines(True)[:count]))
    (folder / "scans/000000.pcd").write_text("FIELDS x y z\nPOINTS 0\nDATA ascii\n")
    refine([folder], tmp_path)
    assert len(read_trajectory(tmp_path / "refined.tum").times) == count


def test_a_map_that_float32_would_round_is_refused_before_the_work(tmp_path):
    write_walk(tmp_path, "office", 1, 0.5, frame=rigid(None, (6.9e5, 5.3e6, 520)), part=slice(3))
    with pytest.raises(InputError, match=r"as \.las or \.laz"):
        refine([tmp_path], tmp_path, refining.Maps(tmp_path / "map.pcd"))
    refine([tmp_path], tmp_path, refining.Maps(tmp_path / "map.laz"))
    assert np.median(read_points(tmp_path / "map.laz")[:, 1]) == pytest.approx(5.3e6, abs=10)


def test_too_many_keyframes_are_refused(short, tmp_path):
    folder = listed(short)
    with pytest.raises(InputError, match="the limit is 20,000"):
        refining.Job([folder] * 2001, lambda *_: None)


def test_the_revisits_of_a_real_walk_come_together(data, tmp_path):
    given = listed(data / "campus")
    refine([given.path], tmp_path)
    clouds, refined = [read_scan(scan)[:, :3] for scan in given.scans], read_trajectory(tmp_path / "refined.tum").poses
    assert revisit_distance(refined, clouds, given.poses) < revisit_distance(given.poses, clouds, given.poses) / 3
    assert json.loads((tmp_path / "refinement.json").read_text())["loops"] > 5
