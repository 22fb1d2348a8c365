"""The archive's bounds."""

import numpy as np
import pytest

from genz_lio import Config
from genz_lio.events import EventLog
from genz_lio.libraries import open3d as o3d
from genz_lio.recordings.map_archive import MapArchive

pytestmark = pytest.mark.kernels
NOTHING = np.zeros((0, 4))


def floor(rng, start, count=4000):
    return np.column_stack((rng.uniform(0, 5, (count, 2)) + np.array([start, -2]), np.full((count, 2), 0.1)))


def saved(archive, live, folder):
    archive.saver(live, np.eye(4))(folder / "map.pcd")
    return np.asarray(o3d.io.read_point_cloud(str(folder / "map.pcd")).points)


def test_a_place_is_stored_once(tmp_path):
    rng, archive = np.random.default_rng(0), MapArchive(tmp_path, Config(), EventLog())
    for _ in range(20):
        archive.add(floor(rng, 0))
        archive.add(floor(rng, -5))
    assert archive.count == 8000
    assert len(saved(archive, np.vstack((floor(rng, 0), floor(rng, 5))), tmp_path)) == 12000


def test_at_its_limit_it_keeps_an_even_sample_of_the_whole_route(tmp_path):
    rng, events = np.random.default_rng(1), EventLog()
    archive = MapArchive(tmp_path, Config().updated({"archive.limit": 0.8}), events)
    for step in range(100):
        archive.add(floor(rng, 5 * step))
    counts, _ = np.histogram(saved(archive, NOTHING, tmp_path)[:, 0], 5, (0, 500))
    assert counts.sum() == 50000
    np.testing.assert_allclose(counts, 10000, rtol=0.2)
    assert "archive.limit" in events.events()[0].message


def test_switched_off_it_saves_the_live_map_alone(tmp_path):
    rng, archive = np.random.default_rng(2), MapArchive(None, Config().updated({"archive.enabled": False}), EventLog())
    archive.add(floor(rng, 0))
    assert (archive.count, len(saved(archive, floor(rng, 0, 7), tmp_path))) == (0, 7)
