"""Calibration while running, against the simulator's true rig."""

import numpy as np
import pytest

from genz_lio import Status
from genz_lio.benchmark.errors import ate, calibration_errors
from genz_lio.events import EventLog
from genz_lio.geometry import angle_deg, apply, inverse
from genz_lio.pipeline.tracker import Tracker
from genz_lio.simulation.motion import Gait
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.replay import Tape
from support import LONG_WALK, Take, estimates_of
from support import ate as ate_at

pytestmark = pytest.mark.slow


def test_a_handheld_walk_finds_the_offset_and_the_rotation():
    recording = Recording.named("passage", 7, 17, flawed=["extrinsic", "delay", "jitter", "vibration"])
    last = estimates_of(recording)[-1]
    errors = calibration_errors(recording, last)
    assert errors["offset ms"] < min(1, 4e3 * last.calibration.time_offset_sigma)
    assert errors["rotation deg"] < 0.2


def test_with_skewed_axes_the_rotation_is_as_well_known_as_is_claimed():
    """The gyro's own axes are turned by 0.4° rms, which no length of motion shows."""
    recording = Recording.named("swing", 7, 17, flawed=["usual"])
    last = estimates_of(recording)[-1]
    claimed = np.degrees(np.linalg.norm(last.calibration.rotation_sigma))
    error = calibration_errors(recording, last)["rotation deg"]
    assert error < 0.2
    assert error < 1.5 * claimed < 0.45


def test_a_straight_road_leaves_the_rotation_as_it_was_given_and_as_uncertain():
    recording = Recording.named("traffic-moving", 1, 5, flawed=["usual"])
    found = estimates_of(recording)[-1].calibration
    assert angle_deg(found.imu_from_lidar[:3, :3] @ recording.stated_extrinsic[:3, :3].T) < 0.02
    assert np.degrees(found.rotation_sigma) == pytest.approx(0.5, abs=0.02)


def test_a_corrected_lever_arm_does_not_move_the_first_position_or_part_the_map_from_the_poses():
    recording = Recording.named("swing", 7, 10, flawed=["extrinsic"])
    tracker = Tracker(recording.config(), EventLog())
    estimates = [timed.estimate for timed in Tape.of(recording).feed(tracker)]
    assert np.linalg.norm(estimates[-1].calibration.imu_from_lidar[:3, 3] - recording.stated_extrinsic[:3, 3]) > 0.01
    assert ate(recording, estimates) < 0.003
    true_from_ours = recording.world_from_imu(np.array([estimates[-1].time]))[0] @ inverse(estimates[-1].world_from_imu)
    points = apply(true_from_ours, tracker.odometry.map_points()[:, :3])
    origin = true_from_ours[:3, :3] @ estimates[-1].map_origin
    assert np.median(recording.distances(points)) < np.median(recording.distances(points - origin))


@pytest.mark.parametrize(
    "delay",
    [lambda t: 0.05, lambda t: -0.05, lambda t: 0.0005 * t, lambda t: 0.02 * (t > 6)],
    ids=["late", "early", "drifting", "stepping"],
)
def test_the_offset_is_followed_and_the_stamps_stay_on_the_imus_clock(delay):
    samples = [sample._replace(time=sample.time + delay(sample.time - EPOCH)) for sample in LONG_WALK.samples]
    tape, recording = LONG_WALK.tape._replace(samples=samples), LONG_WALK.recording
    estimates = [timed.estimate for timed in tape.play(recording.config())][:-2]
    last = estimates[-1]
    assert last.calibration.time_offset == pytest.approx(delay(last.time - EPOCH), abs=1e-3)
    assert last.time - tape.scans[len(estimates) - 1].end == pytest.approx(last.calibration.time_offset, abs=5e-4)
    assert last.status is Status.TRACKING
    times = np.array([item.time - delay(item.time - EPOCH) for item in estimates])
    assert ate_at(recording, times, [item.world_from_imu for item in estimates]) < 0.015


@pytest.mark.parametrize(
    "take",
    [
        Take(8.0, gait=Gait(1.0, 0.0, 0.0, 0.0), speed=0.001, path=((0, 0, 1), (0.1, 0, 1), (0.5, 0, 1))),
        Take(8.0, gait=Gait(1.0, 0.0, 0.0, 0.0), path=((0, 0, 1), (8, 0, 1), (16, 0, 1))),
        Take(8.0, gait=Gait(1.0, 0.0, 0.0, 0.0)),
    ],
    ids=["rest", "straight", "ground robot"],
)
def test_a_motion_that_determines_little_does_no_harm(take):
    recording = take.recording
    fixed = estimates_of(recording, recording.config().updated({"calibration.online": False}), take.tape)
    online = estimates_of(recording, tape=take.tape)
    assert ate(recording, online) < ate(recording, fixed) + 0.002
    assert calibration_errors(recording, online[-1])["offset ms"] < 4e3 * online[-1].calibration.time_offset_sigma
    assert np.array_equal(fixed[-1].calibration.imu_from_lidar, recording.config().extrinsic.matrix)
    assert [item.time for item in fixed] == [scan.end for scan in take.tape.scans]
