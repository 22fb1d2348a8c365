"""Frozen readings and spikes are left out, and what merely looks like them is not."""

import numpy as np
import pytest

from genz_lio import Config, ImuSample
from genz_lio.config.schema import Lidar
from genz_lio.events import EventLog
from genz_lio.sensors.clock_rates import RateWatch
from genz_lio.sensors.imu_stream import ImuStream
from genz_lio.sensors.point_times import PointTimes

TIMES = np.arange(600) / 200


def noisy():
    return np.random.default_rng(0).normal((0, 0, 0, 0, 0, 9.8), np.repeat((0.005, 0.05), 3), (len(TIMES), 6))


def streamed(readings):
    """The rows that pass, and the warnings."""
    events = EventLog()
    stream = ImuStream(Config().imu, events)
    samples = [ImuSample(time, row[:3], row[3:]) for time, row in zip(TIMES, readings.tolist())]
    passed = [kept for sample in samples for kept in stream.add(sample, "imu")] + stream.finish()
    return [round(sample.time * 200) for sample in passed], events.counts()


@pytest.mark.parametrize("reading", [None, (0, 0, 0, 0, 0, 0)])
def test_a_frozen_stretch_is_left_out_whole(reading):
    readings = noisy()
    readings[200:400] = reading or readings[200]
    assert streamed(readings) == ([*range(201), *range(400, 600)], {"imu_frozen": 199})


@pytest.mark.parametrize("channel", range(6))
def test_a_spike_on_any_channel_is_left_out(channel):
    readings = noisy()
    readings[300, channel] += (-3, 40)[channel // 3]
    assert streamed(readings) == ([*range(300), *range(301, 600)], {"imu_spike": 1})


@pytest.mark.parametrize(
    "added",
    [np.outer((150, 200, 60), np.eye(6)[3]), np.outer((200, -90, 40, -15), np.eye(6)[4]), [(0.4, 0.2, 0, 120, 40, 30)]],
    ids=["lasting", "ringing", "on several axes"],
)
def test_a_collision_is_kept(added):
    readings = noisy()
    readings[300 : 300 + len(added)] += added
    assert streamed(readings) == (list(range(600)), {})


@pytest.mark.parametrize("readings", [noisy()[::5].repeat(5, axis=0), np.tile((0, 0, 0, 0, 0, 9.8), (600, 1))])
def test_an_imu_that_is_polled_too_fast_or_rests_without_noise_is_not_frozen(readings):
    assert streamed(readings) == (list(range(600)), {})


def test_few_returns_that_come_in_clumps_are_no_strays():
    times, clumps = PointTimes(Lidar()), np.concatenate((np.linspace(0.001, 0.004, 400), (0.09, 0.091)))
    assert times.strays(clumps * 1e9, 0.1) is None
    assert times.strays(np.append(clumps, 3.6), 0.1).sum() == 1


@pytest.mark.parametrize(("lag", "named"), [(lambda t: 0.002 * t, True), (lambda t: np.clip(t - 50, 0, 2), False)])
def test_a_wrong_rate_is_told_from_a_backlog(lag, named):
    events, rng = EventLog(), np.random.default_rng(1)
    watch = RateWatch(events)
    for time in np.arange(0, 120, 0.1):
        watch.add(time, time + 0.1 + lag(time) + rng.uniform(0, 0.005))
    assert ("clock_rate" in events.counts()) == named
