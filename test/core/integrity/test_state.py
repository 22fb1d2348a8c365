"""The state is not `tracking` while the pose is wrong."""

from itertools import islice

import numpy as np
import pytest

from genz_lio.benchmark.errors import ate, end_error, wrong
from genz_lio.benchmark.faults import FAULTS
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape
from support import LONG_WALK, estimates_of, tracking

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_noticed_and_no_wrong_pose_is_tracking(name):
    estimates = estimates_of(LONG_WALK.recording, tape=FAULTS[name](LONG_WALK.tape))
    assert tracking(estimates)[:55].all()
    assert not tracking(estimates)[60:75].all()
    assert np.count_nonzero(wrong(LONG_WALK.recording, estimates) & tracking(estimates)) <= 1


def test_a_lasting_conflict_is_named_and_widens_the_covariance():
    sound = estimates_of(LONG_WALK.recording, tape=LONG_WALK.tape)
    faulty = estimates_of(LONG_WALK.recording, tape=FAULTS["gyro reads 30% high"](LONG_WALK.tape))
    assert tracking(sound).all()
    assert {item.reason for item in faulty[-20:]} == {"the scans disagree with the IMU"}
    assert np.trace(faulty[-1].pose_covariance) > 3 * np.trace(sound[-1].pose_covariance)


def test_passers_by_do_not_make_a_bare_tunnel_seem_constrained():
    assert tracking(estimates_of(Recording.named("tunnel", 7, 15, flawed=["usual"])))[80:].mean() < 0.05


def test_a_pose_that_drifts_to_a_halt_in_a_tunnel_is_not_held_by_the_operator():
    assert not tracking(estimates_of(Recording.named("tunnel", 2, flawed=["usual"])))[50:].any()


def test_a_passer_by_does_not_set_a_resting_rig_in_motion_along_a_tunnel():
    recording = Recording.named("tunnel", 102, flawed=["usual"])
    tape = Tape.of(recording)
    *_, last = tape._replace(scans=islice(tape.scans, 15)).play(recording.config())
    assert np.linalg.norm(last.estimate.world_from_imu[:3, 3]) < 0.1


def test_a_lift_is_ridden_on_the_imu():
    recording = Recording.named("lift", 7)
    estimates = estimates_of(recording)
    assert estimates[-1].world_from_imu[2, 3] == pytest.approx(6, abs=0.4)
    assert ate(recording, estimates) < 0.3
    assert "lift" in estimates[140].reason
    assert tracking(estimates)[:100].all()
    assert tracking(estimates)[-30:].all()


def test_the_height_holds_down_a_stairwell_with_mirrors_and_people():
    recording = Recording.named("stairwell-again", 1, 22, flawed=["usual"])
    estimates = estimates_of(recording)
    assert ate(recording, estimates) < 0.25
    assert not (wrong(recording, estimates) & tracking(estimates)).any()


@pytest.mark.parametrize("seed", [2, 7])
def test_a_mirror_that_fills_the_view_does_not_overrule_a_sound_imu(seed):
    recording = Recording.named("stairwell", seed, 15, flawed=["usual"])
    estimates = estimates_of(recording)
    assert not wrong(recording, estimates).any()
    assert ate(recording, estimates) < 0.05
    assert np.linalg.norm(end_error(recording, estimates)[:2]) < 0.06  # the image lies 12 cm off a real wall


def test_a_wall_that_a_mirror_put_into_the_map_does_not_tip_the_pose():
    recording = Recording.named("stairwell-again", 106, flawed=["usual"])
    config = recording.config().updated({"calibration.beams": False})  # which happens to avoid the case
    estimates = [timed.estimate for timed in islice(Tape.of(recording).play(config), 130)]
    assert not wrong(recording, estimates).any()


@pytest.mark.parametrize("seed", [2, 6])
def test_a_boat_that_sets_off_heaves_with_its_imu_and_not_with_the_beams(seed):
    recording = Recording.named("waterway", seed, 6, flawed=["usual"])
    estimates = estimates_of(recording)
    assert not wrong(recording, estimates).any()
    assert tracking(estimates)[-20:].all()


def test_a_lidar_that_is_knocked_on_open_water_stays_in_doubt_when_new_planes_form():
    recording = Recording.named("waterway", 4, 12, flawed=["usual"])
    estimates = estimates_of(recording, tape=FAULTS["LiDAR is knocked by 10°"](Tape.of(recording).stored()))
    assert wrong(recording, estimates).sum() > 40
    assert not (wrong(recording, estimates) & tracking(estimates)).any()


@pytest.mark.parametrize("every", [3, 5, 7])
def test_slow_scans_are_no_fault_but_a_pause_in_them_is(every):
    scans = LONG_WALK.tape.scans[::every]

    def states(scans):
        played = LONG_WALK.tape._replace(scans=scans).play(LONG_WALK.recording.config())
        return tracking([timed.estimate for timed in played])

    assert states(scans).all()
    paused = states([scan for scan in scans if not 3 < scan.stamp - scans[0].stamp < 5.5])
    assert not paused.all()
    assert paused[-3:].all()
