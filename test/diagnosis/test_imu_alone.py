"""Two IMUs on one topic are told from one that vibrates."""

import numpy as np
import pytest

from genz_lio.diagnosis.imu_alone import interleaved
from genz_lio.diagnosis.stretch import Stretch
from support import WALK


def walk():
    return Stretch.of([], WALK.samples[600:1000])


@pytest.mark.parametrize("every", [2, 3])
def test_a_second_imu_is_found_at_the_same_or_half_the_rate(every):
    window = walk()
    window.readings[::every] *= (1, -1, -1, 1, -1, -1)
    assert interleaved(window)


@pytest.mark.parametrize("hertz", [25, 40, 50, 200 / 3, 80, 150])
def test_a_tone_that_repeats_every_few_samples_is_not(hertz):
    window = walk()
    window.readings[:, 3:] += 8 * np.sin(2 * np.pi * hertz * np.arange(400)[:, None] / 200 + (0.3, 1, 2))
    assert not interleaved(window)
