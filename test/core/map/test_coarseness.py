"""Root voxels that grow with the scene's distance."""

import numpy as np
import pytest

from genz_lio import Config
from genz_lio.benchmark.errors import ate
from genz_lio.config.files import load_config
from genz_lio.core.map.coarseness import Coarseness
from genz_lio.simulation.catalogue import named_scene
from genz_lio.simulation.motion import DRONE, follow
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape

BEARING = {"lidar.bearing_sigma": 0.05}  # which rules out roots of 1 m from a range of 75 m


def changes(scales, config=None):
    """The scan and the new root size, at 10 Hz."""
    coarseness = Coarseness(config or Config().updated(BEARING))
    found = ((scan, coarseness.changed(scale, scan / 10)) for scan, scale in enumerate(scales))
    return [(scan, new.map.root_size) for scan, new in found if new]


def test_the_size_changes_at_once_for_a_first_scan_and_later_only_for_a_lasting_and_large_change():
    assert changes([100] * 50) == [(0, 2)]
    assert changes([5] * 11 + [100] * 30 + [5] * 30) == [(30, 2), (60, 1)]
    assert changes(([5] * 5 + [100] * 15) * 5) == []
    assert changes(([60] * 30 + [70] * 30) * 3) == []


def test_the_size_stays_within_its_limits_and_the_papers_is_fixed():
    assert changes([1000], Config().updated({"lidar.bearing_sigma": 5})) == [(0, 8)]
    assert changes([100] * 50, load_config(["paper"]).config) == []


@pytest.mark.slow
def test_a_drone_that_climbs_keeps_its_pose_and_the_points_of_its_first_map():
    climb = follow([(0, 0, 55), (10, 0, 80), (20, 0, 105)], 8.0, DRONE, np.random.default_rng(7), ramp_time=3)
    recording, evicted = Recording(named_scene("aerial", 7, None)._replace(motion=climb), 7, flawed=["usual"]), []
    estimates = [
        timed.estimate for timed in Tape.of(recording).play(recording.config().updated(BEARING), evicted.append)
    ]
    (first_map,), voxels = evicted, np.array([item.statistics.map_voxels for item in estimates])
    change = np.diff(voxels).argmin()
    assert estimates[change].statistics.scale > 75
    assert len(np.unique(np.floor(first_map[:, :3]), axis=0)) == pytest.approx(voxels[change], rel=0.05)
    assert ate(recording, estimates) < 0.3
