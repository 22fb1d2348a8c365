"""Keyframes: the map waits only while the scans fix the pose well."""

import numpy as np
import pytest

from genz_lio.benchmark.errors import ate
from genz_lio.simulation.recording import Recording
from support import WALK, estimates_of, tracking

pytestmark = pytest.mark.slow


def share_mapped(estimates):
    """Only a keyframe's dense cloud is voxelized, and so smaller than its input."""
    return np.mean([len(item.clouds.dense.points) < item.statistics.points for item in estimates])


def test_in_a_room_a_quarter_of_the_scans_go_into_the_map_at_little_cost():
    every = estimates_of(WALK.recording, WALK.recording.config().updated({"map.keyframe_interval": 0}), WALK.tape)
    spared = estimates_of(WALK.recording, tape=WALK.tape)
    assert share_mapped(every) == 1
    assert 0.25 <= share_mapped(spared) < 0.4
    assert tracking(spared).all()
    assert ate(WALK.recording, spared) < ate(WALK.recording, every) + 0.001


@pytest.mark.parametrize("scene", ["tunnel", "dust"])
def test_with_a_free_direction_or_in_dust_the_map_takes_nearly_every_scan(scene):
    assert share_mapped(estimates_of(Recording.named(scene, 1, 8))[45:]) > 0.9
