"""The cones are sharpest under the reading that is true, by the simulator's own poses."""

import numpy as np
import pytest

from genz_lio.core.data import Scan
from genz_lio.diagnosis.beam_cones import RAW, SAME_BEAM, SHARPER, sharpness
from genz_lio.diagnosis.stretch import Stretch
from spoilt import deskewed_sweep
from support import WALK, estimates_of

NUMBER = 50  # of a scan under way


@pytest.fixture(scope="module")
def look():
    estimate, imu = estimates_of(WALK.recording, tape=WALK.tape)[NUMBER], Stretch.of([], WALK.samples).buffer()
    return lambda scan: sharpness(scan, estimate, imu, WALK.recording.config())


@pytest.mark.parametrize(("after", "reading"), [(None, RAW), (0.0, "header"), (0.09995, "end")])
def test_the_true_reading_leads_clearly(look, after, reading):
    sweep = WALK.sweeps[NUMBER]
    found = look((sweep if after is None else deskewed_sweep(sweep, WALK.recording, after)).scan())
    assert found.pop(reading) > SHARPER * max(found.values())


def test_points_without_cones_favour_no_reading_and_their_pairs_match_brute_force(look):
    rng = np.random.default_rng(0)
    points = (rng.normal(size=(900, 3)) * 3 + (20, 0, 0)).astype(np.float32)
    found = look(Scan(WALK.sweeps[NUMBER].stamp, points, np.linspace(0, 0.1, len(points))))
    elevations = np.arcsin(points[:, 2] / np.linalg.norm(points, axis=1))
    assert found[RAW] == pytest.approx(np.triu(np.abs(elevations - elevations[:, None]) < SAME_BEAM).sum(), rel=0.01)
    assert max(found.values()) < 1.2 * min(found.values())
