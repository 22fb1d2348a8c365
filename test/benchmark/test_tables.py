"""The benchmark's figures and tables."""

from collections import Counter
from types import SimpleNamespace

import numpy as np

from genz_lio import Config
from genz_lio.benchmark import departures, honesty, peers, speed
from genz_lio.benchmark.competitors import AUTHORS, PEERS
from genz_lio.benchmark.errors import wrong
from genz_lio.config.files import load_config
from genz_lio.geometry import rigid
from genz_lio.simulation.recording import EPOCH
from support import WALK


def test_the_ratio_is_to_the_best_peer_that_finished():
    rows = [{"scene": "a", peers.OURS: 0.01, **dict(zip(PEERS, (0.08, error, None, 1.0)))} for error in (0.03, 0.05)]
    assert "| a | 0.0100 | 0.0800 | 0.0400 | - (2 failed) | 1.00 | 0.250 |" in peers.table(rows)


def test_the_speed_ratios():
    figures = {peers.OURS: 5.0, AUTHORS: 30.0}
    rows = [{"scene": "a", "method": name, "scan_ms": ms, "wall_s": ms + 20} for name, ms in figures.items()]
    assert "| a | 5.00 | - | 6.00 | - | 2.00 |" in speed.table(rows)


def test_a_jump_makes_the_next_second_wrong():
    times = EPOCH + np.arange(50) / 10
    poses = rigid(None, [3, 4, 5]) @ WALK.recording.world_from_imu(times)
    poses[20:, 0, 3] += 0.25
    estimates = [SimpleNamespace(time=time, world_from_imu=pose) for time, pose in zip(times, poses)]
    assert list(np.flatnonzero(wrong(WALK.recording, estimates))) == list(range(20, 30))


def test_the_honesty_figures():
    keys = "scans", "not tracking", "wrong", "wrong, yet tracking"
    text = honesty.tables(
        {"cave": Counter(dict(zip(keys, (200, 1, 0, 0)))), "x": Counter(dict(zip(keys, (99, 70, 50, 2))))}
    )
    assert "Of 50 wrong scans, 96.0% are not" in text
    assert "Of 200 scans of sound, well-constrained recordings, 0.50%" in text


def test_the_departures_together_are_the_papers_preset():
    settings = {key: value for group in departures.departures().values() for key, value in group.items()}
    assert Config().updated(settings) == load_config(["paper"]).config
