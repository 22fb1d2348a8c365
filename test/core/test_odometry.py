"""The estimator as a whole, on simulated scenes and with the one default configuration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio import Config, ImuSample, InputError, Odometry, Scan, Status
from genz_lio.benchmark.errors import ate as error
from genz_lio.config.files import load_config
from genz_lio.sensors.frames import mounted
from genz_lio.simulation.devices import VLP16, Rig
from genz_lio.simulation.motion import CAR, HANDHELD, follow
from genz_lio.simulation.recording import EPOCH, Recording
from genz_lio.simulation.scene import Scene
from genz_lio.simulation.scenes import road
from genz_lio.simulation.shapes import box
from support import WALK, Scores, Take, estimates_of


@pytest.mark.parametrize(
    ("scene", "seconds", "bound"),
    [
        ("passage", None, 0.03),
        ("stairwell", 18, 0.04),
        ("stairwell", None, 0.025),
        ("waterway", 15, 0.06),
        ("cave-moving", 5, 0.01),
        ("corridor", 10, 0.02),
    ],
)
@pytest.mark.slow
def test_accuracy(scene, seconds, bound):
    recording = Recording.named(scene, 7, seconds)
    assert error(recording, estimates_of(recording)) < bound


@pytest.mark.parametrize(
    ("scene", "seconds", "bound"),
    [("swing", 8, 0.02), ("traffic", 12, 0.5), ("dust", 12, 0.05), ("aerial", 12, 0.3), ("waterway-moving", 8, 0.1)],
)
@pytest.mark.slow
def test_accuracy_in_hard_places_with_a_flawed_rig(scene, seconds, bound):
    recording = Recording.named(scene, 7, seconds, flawed=["usual"])
    assert error(recording, estimates_of(recording)) < bound


def ribbed_passage(seed):
    """A metre wide and 1.7 m high, with three ribs of 10 cm in its 6 m, between two halls."""
    rng = np.random.default_rng(seed)
    walls = [box((0, -8, 0), (6, -0.5, 4)), box((0, 0.5, 0), (6, 8, 4)), box((0, -0.5, 1.7), (6, 0.5, 4))]
    ribs = [box((x, y - 0.1, 0), (x + 0.1, y + 0.1, 1.7)) for x, y in zip((1.5, 3, 4.5), rng.choice((-0.5, 0.5), 3))]
    motion = follow([(-3, 0, 1.2), (9, 0, 1.2)], 1.1, HANDHELD, rng)
    return Recording(
        Scene([box((-12, -8, 0), (18, 8, 4)), *walls, *ribs], motion, Rig(VLP16), carried=True), seed, 12, ["usual"]
    )


@pytest.mark.slow
def test_a_few_ribs_hold_the_pose_along_a_narrow_passage():
    scores = Scores.of(ribbed_passage, (1, 2, 3), None)
    assert scores.worst < 0.05
    assert scores.tracking > 0.8


def test_the_steps_lead_from_pose_to_pose_and_their_covariances_make_the_drift():
    estimates = estimates_of(WALK.recording, tape=WALK.tape)
    chained = np.linalg.multi_dot([estimates[0].world_from_imu, *(item.step.last_from_this for item in estimates[1:])])
    turns = sum(item.step.covariance[3:, 3:] for item in estimates)
    assert chained == pytest.approx(estimates[-1].world_from_imu)
    assert 0 < turns.trace() < estimates[-1].pose_covariance[3:, 3:].trace()
    assert {item.epoch for item in estimates} == {0}


@pytest.mark.slow
def test_a_real_imu_that_is_spun_by_hand(data):
    recording = Recording.named("spin", 7, 12, next(data.glob("broad/09_*.mat")), ["usual"])
    estimates = estimates_of(recording)
    assert error(recording, estimates) < 0.05
    assert estimates[-1].calibration.time_offset == pytest.approx(0.0042, abs=1e-3)


@pytest.mark.kernels
def test_the_papers_configuration_tracks():
    config = mounted(load_config(["paper"]).config, "extrinsic", WALK.recording.rig.imu_from_lidar)
    estimates = estimates_of(WALK.recording, config)
    assert error(WALK.recording, estimates) < 0.05
    assert estimates[-1].belief.covariance.shape == (18, 18)


@pytest.mark.kernels
@pytest.mark.parametrize("seed", range(3))
def test_any_mounting_gives_a_level_world(seed):
    turn = Rotation.random(random_state=seed).as_matrix()
    rig = Rig(VLP16)
    mounting = rig.imu_from_lidar.copy()
    mounting[:3] = turn.T @ mounting[:3]
    recording = Take(3.5, replace(rig, imu_from_lidar=mounting, rig_from_imu=turn), CAR).recording
    estimates = estimates_of(recording)
    up = estimates[0].world_from_imu[2, :3]
    assert np.degrees(np.arccos(up @ recording.world_from_imu(np.array([estimates[0].time]))[0, 2, :3])) < 1
    assert error(recording, estimates) < 0.01


@pytest.mark.parametrize("online", [False, True], ids=["offset given", "offset estimated"])
def test_a_start_at_speed_finds_velocity_and_gravity(online):
    """A straight road hardly shows the time offset, and each millisecond of it is 12 mm along the road."""
    recording = Recording(road(np.random.default_rng(1), 300.0), 1, 3.0)
    estimates = estimates_of(recording, recording.config().updated({"calibration.online": online}))
    first, true = estimates[0], recording.world_from_imu(np.array([estimates[0].time]))[0]
    velocity = true[:3, :3].T @ recording.motion.velocity(first.time - EPOCH)
    assert first.world_from_imu[:3, :3].T @ first.velocity == pytest.approx(velocity, abs=0.15)
    assert first.world_from_imu[2, :3] == pytest.approx(true[2, :3], abs=0.02)
    offsets, sigmas = np.transpose([item.calibration[:2] for item in estimates])
    assert np.all(np.abs(offsets) <= 2 * sigmas)
    assert error(recording, estimates) < 0.005 + np.linalg.norm(velocity) * offsets.std()


def test_a_start_at_speed_is_within_3_cm():
    recording = Recording(road(np.random.default_rng(1), 300.0), 1, 3.0)
    estimates = estimates_of(recording)
    assert error(recording, estimates) < 0.03
    assert max(abs(item.calibration.time_offset) for item in estimates) < 0.001  # each ms moves the pose by 12 mm


@pytest.mark.slow
def test_the_covariance_grows_along_a_featureless_tunnel():
    estimates = estimates_of(Recording.named("tunnel", 7, 16))
    along, across, up = np.sqrt(np.diag(estimates[-1].pose_covariance))[:3]
    assert along > 10 * max(across, up)
    assert along > 5 * np.sqrt(estimates[30].pose_covariance[0, 0])
    assert sum(item.status is Status.DEGRADED for item in estimates[60:]) > 40


def test_a_scan_from_elsewhere_stays_out_of_the_map():
    odometry, foreign = Odometry(WALK.recording.config()), Recording.named("cave", 1, 1).sweep(0).scan()
    for sample in WALK.samples:
        odometry.add_imu(sample)
    for sweep in WALK.sweeps[:40]:
        odometry.process(sweep.scan())
    before, scan = odometry.map_points(), WALK.sweeps[40].scan()
    for points in (scan.points * 1.04, foreign.points):
        (estimate,) = odometry.process(
            Scan(scan.stamp, points, np.full(len(points), 0.03 if points is foreign.points else 0.0))
        )
        assert estimate.status is Status.DEGRADED
    assert np.array_equal(odometry.map_points(), before)
    (estimate,) = odometry.process(WALK.sweeps[41].scan())
    assert estimate.status is Status.TRACKING


def test_misuse_is_named():
    odometry, scan = Odometry(Config()), Scan(1.0, np.ones((5, 3)))
    with pytest.raises(InputError, match="add_imu"):
        odometry.process(scan)
    odometry.add_imu(ImuSample(1.0, (0, 0, 0), (0, 0, 9.8)))
    with pytest.raises(InputError, match="in order"):
        odometry.add_imu(ImuSample(0.5, (0, 0, 0), (0, 0, 9.8)))
    with pytest.raises(InputError, match="finite"):
        odometry.add_imu(ImuSample(2.0, (0, np.nan, 0), (0, 0, 9.8)))
    assert odometry.process(scan) == []
    with pytest.raises(InputError, match="in order"):
        odometry.process(scan)
    with pytest.raises(InputError, match=r"\(n, 3\)"):
        Scan(0.0, np.ones((5, 4)))
    with pytest.raises(InputError, match="one each"):
        Scan(0.0, np.ones((5, 3)), np.ones(4))
