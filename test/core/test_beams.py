"""The beams' errors, against ones that the test puts into a clean recording."""

import re
from dataclasses import replace

import numpy as np
import pytest

from genz_lio.core.beams import ROWS
from genz_lio.core.inertial.deskew import deskew_all
from genz_lio.pipeline.calibration_figures import calibration_figures, described
from genz_lio.simulation.flaws import FLAWS, beam_errors
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape
from support import estimates_of

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def walk():
    recording = Recording.named("stairwell", 1, 10)
    return recording, Tape.of(recording).stored()


def beams_of(recording, points):
    elevations = np.degrees(np.arcsin(points[:, 2] / np.linalg.norm(points, axis=1)))
    return np.abs(elevations[:, None] - recording.rig.lidar.elevations).argmin(axis=1)


def taken_off(recording, tape, offsets, settings):
    """How much shorter than measured each beam's ranges are in the last published cloud, and what the user is told."""

    def lengthened(scan):
        ranges = np.linalg.norm(scan.points, axis=1)
        return replace(scan, points=scan.points * (1 + offsets[beams_of(recording, scan.points)] / ranges)[:, None])

    tape = tape._replace(scans=list(map(lengthened, tape.scans)))
    last = estimates_of(recording, recording.config().updated(settings), tape)[-1]
    way, scan = last.deskewing, tape.scans[-1]
    still = way._replace(transforms=np.tile(np.eye(4), (len(way.knots), 1, 1)), bend=None)
    cloud, rows = deskew_all(scan, still, recording.config().lidar)
    beams, measured = beams_of(recording, scan.points[rows]), np.linalg.norm(scan.points[rows], axis=1)
    shortened = np.bincount(beams, measured - np.linalg.norm(cloud.points, axis=1)) / np.bincount(beams)
    return shortened, described(calibration_figures(last.calibration, recording.config())).get("Beams")


def test_offsets_of_a_centimetre_are_found_in_ten_seconds(walk):
    offsets = np.random.default_rng(0).normal(0, 0.01, 32)
    shortened, told = taken_off(*walk, offsets, {})
    assert np.std(shortened - offsets) < 0.003
    assert float(re.search(r"([\d.]+) mm", told)[1]) == pytest.approx(1e3 * shortened.std(), rel=0.1)


def test_errors_of_the_angles_are_found_in_a_street():
    """All but a bowl in the ground, which only gravity shows. So the rises are compared beam to beam."""
    recording = Recording.named("street", 2, 10, flawed=["beams"])
    last, elevations = estimates_of(recording)[-1], np.radians(recording.rig.lidar.elevations)
    azimuths, rises, _ = beam_errors(16, np.random.default_rng((2, 3, list(FLAWS).index("beams"))))
    _, taken_down, turned_back = last.deskewing.beam_errors[((np.sin(elevations) + 1) * ROWS / 2).astype(int)].T
    assert np.std(np.diff((rises + taken_down)[:8])) < 0.3 * np.std(np.diff(rises[:8]))
    assert np.std(azimuths + turned_back) < 0.8 * np.std(azimuths)
    assert 0.02 < calibration_figures(last.calibration, recording.config())["beam_angle_spread_deg"] < 0.1


def test_sound_beams_are_left_alone(walk):
    shortened, told = taken_off(*walk, np.zeros(32), {})
    assert np.abs(shortened).max() < 1e-5
    assert told is None


@pytest.mark.parametrize("switch", ["calibration.beams", "calibration.online"])
def test_a_switch_turns_it_off(switch):
    recording = Recording.named("stairwell", 1, 3)
    offsets = np.random.default_rng(0).normal(0, 0.01, 32)
    assert np.abs(taken_off(recording, Tape.of(recording), offsets, {switch: False})[0]).max() < 1e-5
