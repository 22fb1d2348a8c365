"""The status is `tracking` while the pose is right, and not while it is wrong. Seeds are simply the first ones."""

import numpy as np
import pytest
from scipy.interpolate import CubicSpline
from scipy.spatial.transform import Rotation, RotationSpline

from genz_lio import Config, ImuSample, Scan
from genz_lio.benchmark.errors import ate, wrong
from genz_lio.benchmark.faults import FAULTS
from genz_lio.libraries import open3d as o3d
from genz_lio.recordings.trajectory import Trajectory, read_trajectory
from genz_lio.scoring.metrics import score
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape
from support import LONG_WALK, Scores, estimates_of, tracking

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_is_noticed_and_no_wrong_pose_is_tracking(name):
    estimates = estimates_of(LONG_WALK.recording, tape=FAULTS[name](LONG_WALK.tape))
    assert tracking(estimates)[:55].all()
    assert not tracking(estimates)[60:75].all()
    assert np.count_nonzero(wrong(LONG_WALK.recording, estimates) & tracking(estimates)) <= 1


@pytest.mark.parametrize("name", list(FAULTS)[:3])
def test_when_the_imu_is_in_doubt_and_the_scans_are_good_the_scans_are_believed(name):
    assert ate(LONG_WALK.recording, estimates_of(LONG_WALK.recording, tape=FAULTS[name](LONG_WALK.tape))) < 0.05


def test_a_lasting_conflict_is_named_and_widens_the_covariance():
    sound = estimates_of(LONG_WALK.recording, tape=LONG_WALK.tape)
    faulty = estimates_of(LONG_WALK.recording, tape=FAULTS["gyro reads 30% high"](LONG_WALK.tape))
    assert tracking(sound).all()
    assert {item.reason for item in faulty[-20:]} == {"the scans disagree with the IMU"}
    assert np.trace(faulty[-1].pose_covariance) > 3 * np.trace(sound[-1].pose_covariance)


@pytest.mark.parametrize("seed", [1, 2])
def test_neither_passers_by_nor_the_operator_make_a_bare_tunnel_seem_constrained(seed):
    estimates = estimates_of(Recording.named("tunnel", seed, 15, flawed=["usual"]))
    assert np.linalg.norm(estimates[14].world_from_imu[:3, 3]) < 0.1  # the rig still rests
    assert tracking(estimates)[:10].all()
    assert tracking(estimates)[60:].mean() < 0.05


@pytest.mark.parametrize(("scene", "seconds", "bound"), [("stairwell", 15, 0.1), ("waterway", 6, 0.1)])
def test_mirrors_people_and_open_water_are_tracked_rightly(scene, seconds, bound):
    scores = Scores.of(scene, (1, 2, 3), seconds)
    assert scores.worst < bound
    assert scores.tracking > 0.75
    assert scores.wrong_but_tracking == 0


def test_a_boat_that_sets_off_heaves_with_its_imu_and_not_with_the_beams():
    assert Scores.of("waterway", (4, 5, 6), 5).wrong == 0


def test_a_lidar_that_is_knocked_on_open_water_is_hardly_tracking_while_wrong():
    scores = Scores.of("waterway", (1, 2), 12, change=lambda tape: FAULTS["LiDAR is knocked by 10°"](tape.stored()))
    assert scores.wrong > 0.25
    assert scores.tracking > 0.3
    assert scores.wrong_but_tracking < 0.03


@pytest.mark.parametrize("every", [3, 5, 7])
def test_slow_scans_are_no_fault_but_a_pause_in_them_is(every):
    recording, scans = LONG_WALK.recording, LONG_WALK.tape.scans[::every]

    def states(scans):
        estimates = [timed.estimate for timed in LONG_WALK.tape._replace(scans=scans).play(recording.config())]
        assert ate(recording, estimates) < 0.03
        return tracking(estimates)

    assert states(scans).all()
    paused = states([scan for scan in scans if not 3 < scan.stamp - scans[0].stamp < 5.5])
    assert not paused.all()
    assert paused[-3:].all()


def test_real_clouds_at_2_hz_are_tracking(data):
    """The IMU is made up from the clouds' own poses."""
    poses = read_trajectory(data / "campus/poses.tum").poses
    up = np.linalg.svd(poses[:, :3, 3] - poses[:, :3, 3].mean(axis=0), full_matrices=False)[2][2]
    poses, stamps, times = poses[:100], 100 + np.arange(100) / 2, 100 + np.arange(0, 49.6, 0.005)
    path = CubicSpline(stamps, poses[:, :3, 3])
    attitude = RotationSpline(stamps, Rotation.from_matrix(poses[:, :3, :3]))
    forces = attitude(times).inv().apply(path(times, 2) + 9.81 * up * np.sign(up[2]))
    files = sorted((data / "campus/scans").iterdir())
    scans = [Scan(stamp, np.asarray(o3d.io.read_point_cloud(str(file)).points)) for stamp, file in zip(stamps, files)]
    tape = Tape(scans, list(map(ImuSample, times, attitude(times, 1), forces)))
    estimates = [timed.estimate for timed in tape.play(Config())]
    ours = Trajectory(stamps[-len(estimates) :], np.array([item.world_from_imu for item in estimates]))
    assert len(estimates) > 97
    assert score(ours, Trajectory(stamps, poses)).ate < 0.2
    assert tracking(estimates).mean() > 0.85
