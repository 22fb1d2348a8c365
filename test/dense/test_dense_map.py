"""The dense map and the grid of a walk past people, as the command writes them."""

import re

import numpy as np
import pytest
import yaml

from genz_lio.benchmark.dense import figures
from genz_lio.benchmark.second_walk import survey
from genz_lio.dense.occupancy import FREE, OCCUPIED, UNKNOWN
from genz_lio.geometry import apply
from genz_lio.libraries import open3d as o3d
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.scoring.metrics import score
from genz_lio.simulation.shapes import person
from genz_lio.simulation.world import Mover
from support import Take, genz_lio, run_bag, write

pytestmark = pytest.mark.slow
PASSER_BY = Mover(person(), lambda times: np.outer(times, (-1.0, 0, 0)) + np.array([7, -2, 0]))
TAKE = Take(7.0, movers=(PASSER_BY,))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dense")
    options = "--save-map", folder / "map.pcd", "--map-resolution", 0.02, "--save-grid", folder / "grid"
    printed = genz_lio("run", write(folder / "in.bag", TAKE.entries()), "-o", folder / "out", *options)
    assert float(re.search(r"found\sat\s(\S+)", printed)[1]) == pytest.approx(-1.4, abs=0.05)
    return folder, score(read_trajectory(folder / "out/trajectory.tum"), TAKE.recording.truth()).truth_from_estimate


def lane(points):
    """How many 10 cm cubes are occupied where the passer-by went."""
    return len(np.unique(np.floor(points[(np.abs(points - (3.5, -2, 1)) < (4, 0.4, 0.85)).all(axis=1)] * 10), axis=0))


def test_the_map_and_the_grid(saved):
    folder, true_from_world = saved
    cloud = o3d.t.io.read_point_cloud(str(folder / "map.pcd")).point
    points = apply(true_from_world, cloud.positions.numpy())
    assert len(np.unique(np.floor(cloud.positions.numpy() / 0.02), axis=0)) > 0.99 * len(points) > 400_000
    assert cloud.intensity.numpy().std() > 10
    found = figures(TAKE.recording, points)
    assert found["walls, rms mm"] < 15
    assert found["% astray"] < 0.1
    assert lane(points) < 0.05 * lane(survey(TAKE.recording))

    description, picture = yaml.safe_load((folder / "grid.yaml").read_text()), (folder / "grid.pgm").read_bytes()
    magic, size, _, pixels = picture.split(b"\n", 3)
    assert (magic, description["image"], description["negate"]) == (b"P5", "grid.pgm", 0)
    shades = np.frombuffer(pixels, np.uint8).reshape(tuple(map(int, size.split()))[::-1])
    rows, columns = np.indices(shades.shape).reshape(2, -1)
    cells = np.column_stack((columns + 0.5, len(shades) - rows - 0.5, 0 * rows)) * description["resolution"]
    places, shades = apply(true_from_world, cells + description["origin"]), shades.ravel()
    places[:, 2] = 0.7
    clearance, (x, y, _) = TAKE.recording.distances(places), places.T
    assert set(shades) == {FREE, OCCUPIED, UNKNOWN}
    assert np.mean(clearance[shades == OCCUPIED] < 0.1) > 0.98
    assert np.mean(shades[(np.abs(y + 2) < 0.3) & (x > 0) & (x < 7)] == FREE) > 0.99
    assert np.mean(shades[(np.abs(x + 8) < 0.025) & (np.abs(y) < 3)] == OCCUPIED) > 0.9
    assert set(shades[x < -8.2]) == {UNKNOWN}


def test_a_full_archive_keeps_the_start_and_says_so(walk_bag, tmp_path):
    settings = "saving.resolution=0.1", "archive.limit=1"
    run = run_bag(walk_bag, tmp_path, *settings, save_map=tmp_path / "map.ply")
    assert "archive.limit" in run.messages
    assert len(o3d.io.read_point_cloud(str(tmp_path / "map.ply")).points) > 10_000
