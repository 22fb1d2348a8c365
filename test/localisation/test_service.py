"""The localiser's process is sent only some of the estimates."""

import time

import numpy as np
import pytest

from genz_lio.events import EventLog
from genz_lio.localisation.service import RemoteLocaliser
from genz_lio.places.query import Sight, drift_of
from genz_lio.recordings.map_files import write_map
from places import ROOM
from support import WALK, estimates_of


@pytest.mark.slow
def test_the_sights_carry_the_drift_of_the_estimates_between_them(tmp_path, monkeypatch):
    estimates, sights, of = estimates_of(WALK.recording, tape=WALK.tape)[30:40], [], Sight.of
    monkeypatch.setattr(Sight, "of", lambda *parts: sights.append(of(*parts)) or sights[-1])
    write_map(tmp_path / "room.pcd", [np.pad(ROOM.points, ((0, 0), (0, 1)))], len(ROOM.points), np.eye(4))
    remote, deadline = RemoteLocaliser(tmp_path / "room.pcd", EventLog(), lambda _: None), time.monotonic() + 60
    for estimate in estimates:
        remote.locate(estimate, broken=False)
    while len(sights) < 4 and time.monotonic() < deadline:
        time.sleep(0.05)
    remote.close()
    assert [sight.time for sight in sights] == [estimate.time for estimate in estimates[::3]]
    assert sum(sight.drift for sight in sights) == pytest.approx(sum(map(drift_of, estimates)), rel=1e-9)
    assert sights[-1].drift.trace() > 2 * drift_of(estimates[-1]).trace() > 0
