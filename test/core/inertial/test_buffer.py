"""The steps between two times, against NumPy's interpolation."""

import numpy as np
import pytest

from genz_lio.core.inertial.buffer import LONGEST_STEP, ImuBuffer

pytestmark = pytest.mark.kernels

TIMES = np.r_[0:0.3:0.005, 0.5:0.8:0.005] + 10


def buffer_of(readings):
    return ImuBuffer(TIMES.tolist(), map(tuple, readings.tolist()))


@pytest.mark.parametrize("seed", range(20))
def test_readings_are_interpolated_and_held_beyond_the_ends(seed):
    rng = np.random.default_rng(seed)
    readings, (start, end) = rng.normal(size=(len(TIMES), 6)), np.sort(rng.uniform(9.9, 10.9, 2))
    steps = buffer_of(readings).steps(start, end)
    middles = (steps.times[1:] + steps.times[:-1]) / 2
    assert (steps.times[0], steps.times[-1]) == (start, end)
    assert 0 < np.diff(steps.times).min() <= np.diff(steps.times).max() <= LONGEST_STEP
    expected = np.column_stack([np.interp(middles, TIMES, column) for column in readings.T])
    assert np.hstack((steps.gyro, steps.accel)) == pytest.approx(expected)
    within = (middles > TIMES[0]) & (middles < TIMES[-1])
    assert steps.missing[within] == pytest.approx(0.205 * (np.abs(middles[within] - 10.3975) < 0.1025))


@pytest.mark.parametrize(
    ("end", "clipped", "interrupted"),
    [(10.15, True, False), (10.28, False, False), (10.55, False, True), (10.7, False, False)],
)
def test_only_the_last_sweep_counts_for_a_fault(end, clipped, interrupted):
    readings = np.random.default_rng(0).normal(size=(len(TIMES), 6))
    readings[20:25, 0] = 4.0
    steps = buffer_of(readings).steps(10.0, end)
    assert (steps.clipped, steps.interrupted, steps.skewed) == (clipped, interrupted, clipped or interrupted)
    assert np.diff(steps.times)[steps.saturated[:, 0]].sum() == pytest.approx(5 * 0.005)


def test_vibration_that_clips_now_and_then_saturates_its_own_sensor_alone():
    readings = np.random.default_rng(0).normal(size=(len(TIMES), 6))
    readings[:, 5] += 9.8 + 50 * np.sin(2 * np.pi * 131 * TIMES)
    assert not buffer_of(readings).steps(10.0, 10.1).clipped
    readings[:, 5] = np.clip(readings[:, 5], -39, 39)
    steps = buffer_of(readings).steps(10.0, 10.1)
    assert (steps.clipped, steps.skewed) == (True, False)
    assert steps.saturated.any(axis=0).tolist() == [False, True]
