"""A ride in a lift is followed on the IMU, and a knock is no ride."""

import numpy as np
import pytest

from genz_lio.benchmark.errors import ate
from genz_lio.core.reasons import Reason
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.replay import Tape
from support import estimates_of, tracking

pytestmark = pytest.mark.slow


def test_a_lift_is_ridden_on_the_imu():
    recording = Recording.named("lift", 1)
    estimates = estimates_of(recording)
    assert estimates[-1].world_from_imu[2, 3] == pytest.approx(6, abs=0.4)
    assert ate(recording, estimates) < 0.3
    assert "lift" in estimates[140].reason
    assert tracking(estimates)[:100].all()
    assert tracking(estimates)[-30:].all()
    assert (estimates[0].epoch, estimates[-1].epoch) == (0, 1)


def test_a_ride_goes_on_while_the_imu_is_missing():
    recording = Recording.named("lift", 1, 17)
    tape = Tape.of(recording)
    samples = [sample for sample in tape.samples if not 14.2 < sample.time - EPOCH < 16.5]
    estimates = estimates_of(recording, tape=tape._replace(samples=samples))
    assert estimates[140].cause is Reason.RIDING
    assert {(item.cause, item.epoch) for item in estimates[145:160]} == {(Reason.IMU_MISSING, 0)}


@pytest.fixture(scope="module")
def landing():
    recording = Recording.named("stairwell", 1, 6)
    return recording, Tape.of(recording).stored()


@pytest.mark.parametrize(("speed", "seconds"), [(0.3, 0.01), (-0.3, 0.05), (0.6, 0.15)])
def test_a_vertical_knock_at_rest_is_no_ride_and_keeps_the_map(speed, seconds, landing):
    recording, tape = landing
    up = recording.world_from_imu(np.array([EPOCH]))[0, 2, :3]
    samples = [
        sample._replace(accel=sample.accel + up * speed / seconds)
        if 0 < sample.time - EPOCH - 1.2025 < seconds
        else sample
        for sample in tape.samples
    ]
    estimates = estimates_of(recording, tape=tape._replace(samples=samples))
    assert tracking(estimates)[-10:].all()
    assert Reason.RIDING not in {item.cause for item in estimates}
    assert estimates[-1].epoch == 0
    assert ate(recording, estimates) < abs(speed) / 3  # a landing hardly shows the height
