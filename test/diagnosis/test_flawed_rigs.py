"""Misread input is found under way, outside the hall and on a rig with the usual flaws; sound input is left alone."""

from dataclasses import replace

import numpy as np
import pytest

from genz_lio import Scan, Status
from genz_lio.benchmark.errors import ate, wrong
from genz_lio.events import EventLog
from genz_lio.pipeline.tracker import Tracker
from genz_lio.simulation.devices import VLP16, Imu, Rig
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape
from spoilt import deskewed_sweep
from support import Take, run_entries

pytestmark = pytest.mark.slow


def feed(recording, sweeps=None, samples=None, settings=None):
    """As the node does, with no second pass."""
    tracker = Tracker(recording.config().updated(settings or {}), EventLog())
    tape = Tape((sweep.scan() for sweep in sweeps or recording.sweeps()), samples or recording.imu_samples())
    return [timed.estimate for timed in tape.feed(tracker)], tracker


def track_live(recording, sweeps=None, samples=None):
    """Gives the estimates and the settings that were discovered."""
    results, tracker = feed(recording, sweeps, samples)
    assert not tracker.refusal
    return results, tracker.discovered


def test_a_gyro_in_degrees_on_open_water_is_converted_and_never_tracking_while_wrong():
    recording = Recording.named("waterway", 3, 12, flawed=["usual"])
    samples = [sample._replace(gyro=np.degrees(sample.gyro)) for sample in recording.imu_samples()]
    estimates, discovered = track_live(recording, samples=samples)
    tracking = np.array([item.status is Status.TRACKING for item in estimates])
    assert discovered == {"imu.gyro_unit": "deg/s"}
    assert not (wrong(recording, estimates) & tracking).any()
    assert not wrong(recording, estimates)[-10:].any()
    assert len(estimates) == recording.scan_count


def test_a_gyro_that_turns_out_to_be_in_degrees_under_way_costs_no_jump():
    recording = Recording.named("waterway", 3, 9)
    samples = [sample._replace(gyro=np.degrees(sample.gyro)) for sample in recording.imu_samples()]
    estimates, discovered = track_live(recording, samples=samples)
    assert discovered == {"imu.gyro_unit": "deg/s"}
    assert np.linalg.norm(np.diff([item.world_from_imu[:3, 3] for item in estimates], axis=0), axis=1).max() < 0.5
    assert not wrong(recording, estimates)[-10:].any()


def test_swept_scans_of_bare_ground_are_not_taken_for_snapshots_though_the_delay_is_half_a_sweep():
    recording = Recording.named("trial", 192955853)
    assert recording.imu_delay == pytest.approx(-0.05, abs=0.002)
    assert track_live(recording)[1] == {}


def test_a_reversed_accelerometer_is_named_on_open_water():
    recording = Recording.named("waterway", 2, 9, flawed=["usual"])
    samples = [sample._replace(accel=np.negative(sample.accel)) for sample in recording.imu_samples()]
    assert feed(recording, samples=samples)[1].refusal.settings == {"imu.negate_accel": True}


@pytest.mark.parametrize("seed", [1, 2])
def test_a_mirrored_vertical_axis_is_named_although_the_scans_fit_unless_the_search_is_off(seed):
    recording = Recording.named("waterway", seed, 9, flawed=["usual"])
    samples = [
        sample._replace(gyro=np.multiply(sample.gyro, (-1, -1, 1)), accel=np.multiply(sample.accel, (1, 1, -1)))
        for sample in recording.imu_samples()
    ]
    assert feed(recording, samples=samples)[1].refusal.settings == {"imu.mirrored_axis": "z"}
    assert not feed(recording, samples=samples, settings={"tracking.cross_check": False})[1].findings


def test_a_lidar_that_is_really_upside_down_is_not_taken_for_a_mirrored_axis():
    recording, half_turn = Recording.named("waterway", 8, 9, flawed=["usual"]), np.array([1.0, -1.0, -1.0])
    config, tape = recording.config(), Tape.of(recording)
    rotation = config.extrinsic.matrix[:3, :3] * half_turn
    tracker = Tracker(config.updated({"extrinsic.rotation": rotation.ravel().tolist()}), EventLog())
    scans = (Scan(scan.stamp, scan.points * half_turn, scan.times) for scan in tape.scans)
    estimates = [timed.estimate for timed in tape._replace(scans=scans).feed(tracker)]
    assert not tracker.findings
    assert ate(recording, estimates) < 0.05


@pytest.mark.parametrize(("scene", "after", "instant"), [("traffic", 0.0, "header"), ("waterway", 0.09995, "end")])
def test_deskewed_clouds_are_found_outdoors_on_setting_off(scene, after, instant):
    recording = Recording.named(scene, 5, 6, flawed=["usual"])
    sweeps = (deskewed_sweep(sweep, recording, after) for sweep in recording.sweeps())
    estimates, discovered = track_live(recording, sweeps)
    assert discovered == {"lidar.deskewed": instant}
    assert ate(recording, estimates) < 0.15


@pytest.mark.parametrize(("scene", "bound"), [("cave", 0.03), ("office", 0.12)])
def test_deskewed_clouds_are_found_without_losing_the_way(scene, bound):
    """The Livox of the office has no cones, so its finding takes longer."""
    recording = Recording.named(scene, 1, 15, flawed=["usual"])
    estimates, discovered = track_live(recording, (deskewed_sweep(sweep, recording) for sweep in recording.sweeps()))
    assert discovered == {"lidar.deskewed": "header"}
    assert ate(recording, estimates) < bound
    assert abs(estimates[-1].calibration.time_offset - recording.imu_delay) < 0.005


def test_traffic_that_keeps_pace_is_not_taken_for_deskewed_clouds():
    assert track_live(Recording.named("traffic-moving", 4, 12, flawed=["usual"]))[1] == {}


def test_a_boat_that_sets_off_is_not_taken_for_deskewed_clouds():
    assert track_live(Recording.named("waterway", 101, 9, flawed=["usual"]))[1] == {}


def test_an_imu_that_is_early_by_over_half_a_sweep_is_not_taken_for_a_header_at_its_end(tmp_path):
    take = Take(8, Rig(replace(VLP16, period=0.05, columns=900), Imu(delay=-0.03)))
    run = run_entries(take.entries(), tmp_path)
    assert "stamps_corrected" not in run.summary["faults"]
    assert take.ate(run.trajectory) < 0.02
