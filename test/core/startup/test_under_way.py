"""A start under way finds its motion, or is not `tracking`."""

import pytest

from genz_lio import Status
from genz_lio.benchmark.errors import ate, wrong
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.replay import Tape
from support import estimates_of, tracking

pytestmark = pytest.mark.slow


def test_the_speed_of_a_boat_that_starts_under_way_catches_up():
    recording = Recording.named("waterway-moving", 9, 15, flawed=["usual"])
    estimates = estimates_of(recording)
    assert not wrong(recording, estimates)[30:].any()
    assert ate(recording, estimates) < 0.1


def switched_on(scene, seed, at, seconds):
    recording = Recording.named(scene, seed, at + seconds, flawed=["usual"])
    return recording, [timed.estimate for timed in Tape.of(recording).after(EPOCH + at).play(recording.config())]


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_a_start_on_open_water_is_not_tracking_unless_it_is_right(seed):
    recording, estimates = switched_on("waterway", seed, 2.0, 7)
    assert not (wrong(recording, estimates) & tracking(estimates)).any()


@pytest.mark.parametrize(("seed", "at"), [(1, 1.5), (3, 3.0), (3, 5.0)])
def test_a_start_on_the_way_down_a_corridor_finds_its_speed(seed, at):
    recording, estimates = switched_on("corridor", seed, at, 4)
    assert ate(recording, estimates) < 0.03
    assert tracking(estimates).all()


@pytest.mark.parametrize(("seed", "at"), [(1, 6.0), (3, 6.0), (5, 6.0), (5, 20.0)])
def test_a_start_halfway_up_a_stair_is_not_tracking_while_its_climb_is_wrong(seed, at):
    recording, estimates = switched_on("stairwell", seed, at, 6)
    assert not (wrong(recording, estimates) & tracking(estimates)).any()


@pytest.mark.parametrize(("seed", "at"), [(2, 20.0), (4, 16.6)])
def test_a_wrong_first_climb_is_not_put_down_to_the_accelerometer(seed, at):
    recording, estimates = switched_on("stairwell", seed, at, 7)
    assert not wrong(recording, estimates)[-40:].any()
    assert ate(recording, estimates) < 0.15


def test_a_start_that_accelerating_lorries_mislead_is_begun_again():
    recording, estimates = switched_on("traffic", 1, 3.0, 11)
    assert Status.LOST in [item.status for item in estimates]
    assert not (wrong(recording, estimates) & tracking(estimates)).any()
    assert not wrong(recording, estimates)[-20:].any()


def test_a_hard_push_among_lorries_that_keep_pace_does_not_pass_for_rest_on_a_slope():
    recording, estimates = switched_on("traffic", 3, 4.0, 3)
    assert not (wrong(recording, estimates) & tracking(estimates)).any()


def test_a_start_under_way_among_walls_is_tracking_at_once():
    assert tracking(estimates_of(Recording.named("cave-moving", 1, 3, flawed=["usual"]))).all()
