"""The random trials are varied, reproducible and physically possible."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from genz_lio.simulation.devices import VLP16, Imu, Rig
from genz_lio.simulation.motion import ROVER, follow
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.scene import Scene
from genz_lio.simulation.shapes import box
from genz_lio.simulation.situations import CARRIERS, LIDARS, SECONDS
from support import Take, genz_lio


@pytest.mark.slow
def test_trials_cover_every_kind_and_no_rig_goes_through_a_wall():
    described = ""
    for seed in range(40, 90):
        recording = Recording.named("trial", seed)
        described += recording.description
        assert recording.duration == pytest.approx(SECONDS, abs=0.3)
        lidar = (recording.truth().poses @ recording.rig.imu_from_lidar)[:, :3, 3]
        assert recording.distances(lidar).min() > 0.1, recording.description
    places = {place for carrier in CARRIERS.values() for place in carrier.places}
    others = "5 Hz", "20 Hz", "one sweep in", "dual", "cropped", "inverted", "pitched", "under way", "people", "dust"
    assert not [word for word in (*CARRIERS, *LIDARS, *places, *others) if word not in described]


@pytest.mark.slow
def test_a_seed_gives_the_same_bag_again_and_says_what_it_holds(tmp_path):
    for name in "ab":
        said = genz_lio("simulate", "trial", "--seed", 6, "--duration", 2, "-o", tmp_path / f"{name}.bag")
    assert Recording.named("trial", 6).description in " ".join(said.split())
    assert (tmp_path / "a.bag").read_bytes() == (tmp_path / "b.bag").read_bytes()


def test_a_filtered_imu_is_late_by_what_the_truth_says():
    exact = Imu(100, (0, 0), (0, 0), (0, 0), 0, delay=-0.03, cutoff=20)
    take = Take(6, Rig(VLP16, exact))
    times, gyro = np.array([sample.time for sample in take.samples]), [sample.gyro for sample in take.samples]

    def error(shift):
        return np.std(gyro - take.recording.motion.angular_velocity(take.recording.elapsed(times) + shift))

    assert error(0) < 0.3 * min(error(-0.002), error(0.002))


def test_a_tone_above_half_the_rate_is_weakened_and_aliases():
    times = np.arange(0, 10, 0.01)
    readings = Imu(100, cutoff=40).sampled(lambda at: np.sin(2 * np.pi * 93 * at)[:, None], times)[:, 0]
    frequencies, power = signal.periodogram(readings, 100)
    assert frequencies[power.argmax()] == pytest.approx(7)
    assert np.std(readings) * 2**0.5 == pytest.approx((1 + (93 / 40) ** 4) ** -0.5, rel=0.03)


def test_a_dual_return_sees_past_an_edge_and_a_crop_keeps_the_front():
    def scan(**changes):
        motion = follow([(0, 0, 1), (1, 0, 1)], 1, ROVER, np.random.default_rng(0))
        posts = [box((3, y, 0), (3.1, y + 0.1, 3)) for y in np.arange(-2, 2, 0.3)]
        rig = Rig(replace(VLP16, stray_share=0, **changes), imu_from_lidar=np.eye(4))
        return Recording(Scene([box((-8, -8, 0), (8, 8, 3)), *posts], motion, rig), 0).sweep(0).scan().points

    single, dual, cropped = scan(), scan(dual=True), scan(view=120)
    second = np.array(list(set(map(tuple, dual)) - set(map(tuple, single))))
    assert len(second) == len(dual) - len(single) > 100
    assert second[:, 0].min() > 4
    assert np.degrees(np.abs(np.arctan2(cropped[:, 1], cropped[:, 0])).max()) == pytest.approx(60, abs=0.3)
