"""A wheeled robot that leaves a furnished room for a bare tunnel."""

from functools import lru_cache

import numpy as np
import pytest

from genz_lio import InputError, Odometry, Scan, Status, WheelSample
from genz_lio.benchmark.errors import ate, end_error, wrong
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.replay import Tape
from support import DRIVE, estimates_of

slow = pytest.mark.slow


@lru_cache(maxsize=None)
def tunnel():
    recording = Recording.named("service-tunnel", 3)
    return recording, Tape.of(recording).stored()._replace(wheels=list(recording.wheel_samples()))


def states(estimates, first, last):
    return {estimate.wheels.state for estimate in estimates if first < estimate.time - EPOCH < last}


def played(recording, tape):
    return [timed.estimate for timed in tape.play(recording.config())]


@slow
def test_100_m_of_tunnel_on_long_wheels_that_slip():
    recording, tape = tunnel()
    estimates = estimates_of(recording, tape=tape)
    error = end_error(recording, estimates)
    assert np.linalg.norm(error) < 0.5
    assert np.linalg.norm(error) < 3 * np.linalg.eigvalsh(estimates[-1].pose_covariance[:3, :3])[-1] ** 0.5 < 2
    assert estimates[-1].wheels.scale == pytest.approx(1 / 1.03, abs=0.003)
    assert (states(estimates, 45.3, 46), states(estimates, 47, 60)) == ({"slipping"}, {"carrying"})
    assert {estimate.status for estimate in estimates} == {Status.TRACKING}


@slow
def test_a_start_under_way_in_the_tunnel_and_then_silence():
    recording, tape = tunnel()
    wheels = [sample for sample in tape.wheels if sample.time < EPOCH + 60]
    estimates = played(recording, Tape(tape.scans[550:660], tape.samples[10900:], wheels))
    assert np.linalg.norm(end_error(recording, estimates[:48])) < 0.05 * 7
    assert (estimates[-1].wheels.state, estimates[-1].status) == ("silent", Status.DEGRADED)
    assert not wrong(recording, estimates)[[item.status is Status.TRACKING for item in estimates]].any()


@slow
@pytest.mark.parametrize("first", [300, 350, 600])
def test_one_scan_that_seems_to_fix_the_tunnel_does_not_unseat_the_wheels(first):
    recording, tape = tunnel()
    estimates = played(recording, Tape(tape.scans[first : first + 48], tape.samples[20 * first - 100 :], tape.wheels))
    assert np.linalg.norm(end_error(recording, estimates)) < 0.05 * 7


@slow
def test_a_covered_lidar_is_bridged_without_losing_track():
    recording, tape = tunnel()
    scans = [Scan(s.stamp, s.points / 1e3, s.times) if 80 < k < 140 else s for k, s in enumerate(tape.scans[:170])]
    estimates = played(recording, tape._replace(scans=scans))
    assert Status.LOST not in {estimate.status for estimate in estimates}
    assert np.linalg.norm(end_error(recording, estimates)) < 0.2


@slow
def test_among_traffic_the_scale_is_learnt_before_it_is_relied_on():
    recording = Recording.named("traffic", 2, 14.0, None, ["usual"])
    tape = Tape.of(recording).stored()
    estimates = played(recording, tape._replace(wheels=list(recording.wheel_samples())))
    assert estimates[-1].wheels.scale == pytest.approx(1 / 1.03, abs=0.03)
    assert "slipping" not in states(estimates, 0, 14)
    assert ate(recording, estimates) < 1.25 * ate(recording, played(recording, tape))


@slow
@pytest.mark.parametrize("reading", [lambda v: (1.0, 0, 0), lambda v: (-v[0], 0, 0)], ids=["lifted", "reversed"])
def test_wrong_wheels_are_named_and_do_no_harm(reading):
    wheels = [sample._replace(velocity=reading(sample.velocity)) for sample in DRIVE.recording.wheel_samples()]
    tape = DRIVE.tape._replace(scans=DRIVE.tape.scans[:45], wheels=wheels)
    estimates = played(DRIVE.recording, tape)
    assert "slipping" in states(estimates, 1, 3)
    assert ate(DRIVE.recording, estimates) < 0.005


@pytest.mark.parametrize(
    "sample",
    [
        WheelSample(0.5, (1, 0, 0)),
        WheelSample(2, (1, 0)),
        WheelSample(2, (np.nan, 0, 0)),
        WheelSample(2, (1, 0, 0), (-1, 0, 0)),
        WheelSample(2, (1, 0, 0), imu_from_base=np.eye(3)),
    ],
)
def test_bad_samples_are_refused(sample):
    odometry = Odometry()
    odometry.add_wheels(WheelSample(1.0, (0, 0, 0)))
    with pytest.raises(InputError, match="wheel sample"):
        odometry.add_wheels(sample)
