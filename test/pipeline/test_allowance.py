"""Predictions at the IMU's rate give way before its thread falls behind."""

import numpy as np

from genz_lio.pipeline.allowance import Allowance

PERIOD = 0.005


def done(costs):
    allowance, marks = Allowance(), []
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
