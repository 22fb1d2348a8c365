"""Keeping a long map level."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from core_support import cloud
from genz_lio.core.state import FULL_SIZE, GRAVITY, Belief, State, by_part
from genz_lio.core.tilt import RETURN, Tilt, tilt_of, with_first_gravity
from genz_lio.geometry import angle_deg, apply, rigid
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.replay import Tape
from support import estimates_of

TIPPED = np.array([0.004, -0.01, 0.0])  # rad


def tipped(sigma=0.0, position=(0, 0, 0)):
    """Its first level is off and very uncertain. `sigma` is the deviation of the tilt since then, in m/s²."""
    gravity = Rotation.from_rotvec([0.02, 0.01, 0]).apply(State().gravity)
    first = with_first_gravity(Belief(0.0, State(gravity=gravity), np.eye(FULL_SIZE)))
    state = replace(
        first.state, gravity=Rotation.from_rotvec(TIPPED).apply(gravity), position=np.array(position, float)
    )
    return replace(first, state=state).widened(by_part((GRAVITY, sigma)))


def test_the_tilt_is_the_turn_of_gravity_since_the_first_level_unless_that_may_be_noise():
    assert tilt_of(tipped()) == pytest.approx(TIPPED, abs=1e-5)
    assert not tilt_of(tipped(sigma=0.1)).any()


def bent(route, points, map_from_lidar):
    tilt = Tilt()
    for position in route:
        tilt.follow(tipped(position=position))
    return apply(map_from_lidar, tilt.countered(cloud(points), map_from_lidar).points)


def test_the_ground_ahead_is_turned_back_in_proportion_to_its_distance():
    pose, course = rigid(Rotation.random(random_state=0).as_matrix()), np.array([0.6, 0.8, 0])
    patch = 30 * course + np.vstack((np.zeros(3), np.eye(3)[:2] / 100))
    origin, x, y = bent(np.outer(np.arange(300), course), patch @ pose[:3, :3], pose)
    normal = np.cross(x - origin, y - origin)
    expected = Rotation.from_rotvec(-TIPPED * 30 / RETURN).apply([0, 0, 1])
    assert normal / np.linalg.norm(normal) == pytest.approx(expected, abs=1e-4)


def test_laps_of_a_room_bend_nothing():
    angles, points = np.arange(2000) / 30, np.random.default_rng(0).uniform(-8, 8, (100, 3))
    laps = 3 * np.column_stack((np.cos(angles), np.sin(angles), 0 * angles))
    assert bent(laps, points, np.eye(4)) == pytest.approx(points, abs=2e-3)


@pytest.mark.slow
def test_beams_that_show_the_road_as_a_bowl_do_not_tip_the_pose_without_end():
    """Every beam points 0.15° lower than its driver says."""
    recording = Recording.named("street", 1, 25)

    def raised(scan):
        return replace(
            scan, points=scan.points + np.outer(np.linalg.norm(scan.points, axis=1), (0, 0, np.radians(0.15)))
        )

    tape = Tape([raised(sweep.scan()) for sweep in recording.sweeps()], list(recording.imu_samples()))

    def last_tilt(settings, tape=tape):
        first, *_, last = estimates_of(recording, recording.config().updated(settings), tape)
        true = recording.world_from_imu(np.array([first.time, last.time]))[:, :3, :3]
        return angle_deg(true[0] @ first.world_from_imu[:3, :3].T @ last.world_from_imu[:3, :3] @ true[1].T)

    assert last_tilt({}) < 1 < 1.8 < last_tilt({"map.keep_level": False})
    stepped = [item._replace(accel=np.add(item.accel, (item.time > EPOCH + 10, 0, 0))) for item in tape.samples]
    assert last_tilt({}, tape._replace(samples=stepped)) < 1.5  # a bias of 1 m/s² would pass for a tilt of 6°
