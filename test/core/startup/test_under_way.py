"""A start under way finds its motion, or is not `tracking`. The named scenes' seeds are simply the first ones."""

from itertools import count, islice

import numpy as np
import pytest

from genz_lio.benchmark.errors import wrong
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.startup.solver import Solver
from genz_lio.core.state import VELOCITY
from genz_lio.simulation.catalogue import named_scene
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.replay import Tape
from support import WALK, Scores, tracking

pytestmark = pytest.mark.slow


def switched_on(scene, at, seconds):
    return Scores.of(scene, (1, 2, 3), at + seconds, change=lambda tape: tape.after(EPOCH + at))


@pytest.mark.parametrize("delay", [0.0, 0.05])
def test_the_velocity_and_the_clocks_offset_are_found_as_well_as_is_claimed(delay):
    recording, imu = WALK.recording, ImuBuffer()
    for sample in WALK.samples:
        imu.add(sample._replace(time=sample.time + delay))
    scans = WALK.tape.scans[40:55]
    first = Solver(scans, imu, recording.config()).solve()
    true = (
        recording.motion.velocity(scans[0].end - EPOCH)
        @ recording.motion.poses(np.array([scans[0].end - EPOCH]))[0, :3, :3]
    )
    assert first.state.time_offset == pytest.approx(delay, abs=0.003)
    assert first.state.velocity == pytest.approx(true, abs=3 * first.sigmas()[VELOCITY].max() + 0.02)
    assert first.sigmas()[VELOCITY].max() < 0.05


def test_most_starts_of_the_random_trials_find_their_speed():
    errors = []
    for seed in islice((seed for seed in count() if "under way" in named_scene("trial", seed, None).description), 10):
        recording = Recording.named("trial", seed, 2.8)
        first = next(Tape.of(recording).play(recording.config())).estimate
        speed = np.linalg.norm(recording.motion.velocity(recording.elapsed(first.time)))
        errors.append(abs(np.linalg.norm(first.velocity) - speed))
    assert np.median(errors) < 0.05
    assert np.mean(np.array(errors) < 0.3) >= 0.8


MISLEADING = {
    "a clear but false vote at rest": 5550090,
    "a clear but false vote under way": 147780996,
    "an unclear but true vote": 147781021,
    "a third of the speed from the first two scans": 5550101,
}


@pytest.mark.parametrize("case", MISLEADING)
def test_a_wrong_seed_does_not_decide_the_speed(case):
    recording = Recording.named("trial", MISLEADING[case])
    first = next(Tape.of(recording).play(recording.config())).estimate
    speed = np.linalg.norm(recording.motion.velocity(first.time - EPOCH))
    assert np.linalg.norm(first.velocity) == pytest.approx(speed, abs=0.3)


@pytest.mark.parametrize(("scene", "at", "bound"), [("cave", 4, 0.02), ("corridor", 3, 0.03)])
def test_a_start_among_walls_finds_its_speed_and_is_soon_tracking(scene, at, bound):
    scores = switched_on(scene, at, 4)
    assert scores.worst < bound
    assert scores.tracking > 0.6
    assert scores.wrong_but_tracking == 0


def test_the_speed_of_a_boat_is_found_and_in_time_confirmed():
    scores = Scores.of("waterway-moving", (1, 2), 14)
    assert scores.worst < 0.1
    assert scores.tracking > 0.15
    assert scores.wrong_but_tracking == 0


def test_a_start_halfway_up_a_stair_is_hardly_tracking_while_its_climb_is_wrong():
    scores = switched_on("stairwell", 6, 6)
    assert scores.worst < 0.3
    assert scores.tracking > 0.2
    assert scores.wrong_but_tracking < 0.03


def test_a_start_that_accelerating_lorries_mislead_is_begun_again():
    recording = Recording.named("traffic", 1, 14, flawed=["usual"])
    estimates = [timed.estimate for timed in Tape.of(recording).after(EPOCH + 3).play(recording.config())]
    assert not (wrong(recording, estimates) & tracking(estimates)).any()
    assert wrong(recording, estimates).sum() > 30
    assert not wrong(recording, estimates)[-20:].any()


def test_a_start_that_accelerating_lorries_mislead_is_hardly_tracking():
    scores = switched_on("traffic", 4, 4)
    assert scores.wrong > 0.3
    assert scores.wrong_but_tracking < 0.05
