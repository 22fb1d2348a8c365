"""Predictions at the IMU's rate give way before its thread falls behind."""

import numpy as np

from genz_lio.pipeline.allowance import Allowance

PERIOD = 0.005


def done(costs, lasts=0.02):
    allowance, marks = Allowance(lasts), []
    for index, cost in enumerate(costs):
        marks.append(allowance.allows(index * PERIOD))
        allowance.spend(cost * marks[-1])
    return np.array(marks)


def test_cheap_work_is_always_done_even_after_a_stall():
    assert done([0.001] * 100 + [2.0] + [0.001] * 100).all()


def test_work_that_takes_longer_than_a_period_is_thinned_evenly_to_half_the_time():
    marks = done([1.5 * PERIOD] * 3000)
    assert 0.49 < marks.mean() * 1.5 < 0.51
    assert np.diff(np.flatnonzero(marks)).max() <= 4


def test_however_slow_the_work_is_it_is_done_before_its_last_result_runs_out():
    assert np.diff(np.flatnonzero(done([1.0] * 300, lasts=0.009))).max() == 2
    assert done([1.0] * 300, lasts=0.0).all()


def test_a_long_overload_is_forgotten_within_a_few_samples():
    assert done([1.0] * 3000 + [0.001] * 100, lasts=0.009)[-90:].all()
