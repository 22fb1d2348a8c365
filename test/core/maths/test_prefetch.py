"""A hint must be harmless wherever it points."""

import numpy as np
import pytest

from genz_lio.core.map.records import BLOCK
from genz_lio.core.maths.prefetch import AHEAD, later, prefetch

pytestmark = pytest.mark.kernels


@pytest.mark.parametrize("slot", [0, 3, 4, -(1 << 40), 1 << 40])
def test_any_slot_is_safe_and_nothing_changes(slot):
    pool = np.ones(4, BLOCK)
    prefetch(pool, slot)
    assert np.array_equal(pool, np.ones(4, BLOCK))


def test_looking_ahead_stops_at_the_last_value():
    values = np.arange(20) * 3
    assert [later(values, i) for i in range(20)] == [*values[AHEAD:], *[57] * AHEAD]
