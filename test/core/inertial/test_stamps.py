"""An IMU's stamps lose their jitter, and nothing else."""

import numpy as np
import pytest

from genz_lio import ImuSample
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.stamps import MEMORY, EvenStamps
from genz_lio.simulation import flaws

PERIOD, JITTER = 0.005, 3e-4
TIMES = 1.7e9 + PERIOD * np.arange(4000)


def evened(stamps):
    even = EvenStamps()
    return np.array([even.evened(stamp) for stamp in stamps.tolist()])


def jittered(times):
    return times + np.random.default_rng(0).normal(0, JITTER, len(times))


def test_each_stamp_ends_the_least_squares_line_through_those_so_far():
    stamps = jittered(PERIOD * np.arange(MEMORY))
    fitted = [np.polyval(np.polyfit(np.arange(n + 1), stamps[: n + 1], 1), n) for n in range(1, MEMORY)]
    assert evened(stamps)[1:] == pytest.approx(fitted, abs=1e-12)


@pytest.mark.parametrize(
    "times",
    [
        np.delete(TIMES, [1, 500, *range(900, 1000)]),
        np.concatenate((TIMES[:1000], TIMES[1000::4])),
        np.concatenate((TIMES[:1000:2], TIMES[1000:])),
    ],
    ids=["lost samples", "slower", "faster"],
)
def test_exact_stamps_stay_as_they_are(times):
    assert np.percentile(np.abs(evened(times) - times), 99) < 1e-6
    assert np.abs(evened(times) - times).max() < PERIOD


def test_a_drifting_clock_is_followed_through_its_jitter():
    times = TIMES + 2e-5 * (TIMES - TIMES[0]) ** 2
    errors = (evened(jittered(times)) - times)[MEMORY:]
    assert np.sqrt(np.mean(errors**2)) < JITTER / 3
    assert np.diff(errors).std() < JITTER / 10


@pytest.mark.parametrize("seed", range(5))
def test_any_stamps_keep_their_order(seed):
    stamps = 1.7e9 + np.cumsum(1e-6 + PERIOD * np.random.default_rng(seed).exponential(size=2000) ** 3)
    assert (np.diff(evened(stamps)) > 0).all()


def test_a_vibration_integrates_to_rest_despite_jitter():
    readings, wander = flaws.vibration(TIMES - TIMES[0], np.random.default_rng(1)), []
    for buffer in (ImuBuffer(), ImuBuffer(even=True)):
        for stamp, row in zip(jittered(TIMES), readings):
            buffer.add(ImuSample(stamp, row[:3], row[3:]))
        steps = buffer.steps(TIMES[MEMORY], TIMES[-1])
        wander.append(np.cumsum(steps.accel * np.diff(steps.times)[:, None], axis=0).std(axis=0).mean())
    assert wander[1] < wander[0] / 2
