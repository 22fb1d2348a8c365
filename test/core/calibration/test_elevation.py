"""The error of elevation that all beams share is learnt from gravity, and the map stops curving."""

from dataclasses import replace

import numpy as np
import pytest

from genz_lio.core.state import ELEVATION
from genz_lio.geometry import angle_deg
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.replay import Tape
from support import estimates_of

pytestmark = pytest.mark.slow
ERROR = np.radians(0.15)  # by which every beam points lower than its driver says


@pytest.fixture(scope="module")
def recording():
    return Recording.named("street", 1, 25)


@pytest.fixture(scope="module")
def tape(recording):
    def raised(scan):
        return replace(scan, points=scan.points + np.outer(np.linalg.norm(scan.points, axis=1), (0, 0, ERROR)))

    return Tape([raised(sweep.scan()) for sweep in recording.sweeps()], list(recording.imu_samples()))


def tilt(recording, first, last):
    true = recording.world_from_imu(np.array([first.time, last.time]))[:, :3, :3]
    return angle_deg(true[0] @ first.world_from_imu[:3, :3].T @ last.world_from_imu[:3, :3] @ true[1].T)


def test_beams_that_show_the_road_as_a_bowl_do_not_tip_the_pose_without_end(recording, tape):
    learnt = estimates_of(recording, tape=tape)
    bowl = estimates_of(recording, recording.config().updated({"map.keep_level": False}), tape)
    assert learnt[-1].belief.state.extra[ELEVATION] == pytest.approx(ERROR, rel=0.3)
    assert tilt(recording, learnt[0], learnt[-1]) < 1 < 1.8 < tilt(recording, bowl[0], bowl[-1])
    assert tilt(recording, learnt[150], learnt[-1]) < 0.25 * tilt(recording, bowl[150], bowl[-1])


def test_a_step_of_the_accelerometers_bias_is_not_taken_for_it(recording, tape):
    stepped = [item._replace(accel=np.add(item.accel, (item.time > EPOCH + 10, 0, 0))) for item in tape.samples]
    first, *_, last = estimates_of(recording, tape=tape._replace(samples=stepped))
    assert tilt(recording, first, last) < 1.5  # a bias of 1 m/s² would pass for a tilt of 6°
