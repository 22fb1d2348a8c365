"""What confirms a map that was begun under way."""

from types import SimpleNamespace

import numpy as np
import pytest

from genz_lio.core.integrity.probation import Probation
from genz_lio.core.state import VELOCITY, Belief, State
from genz_lio.core.update.degeneracy import Firmness


def seconds_to_stand(sigma, sound_support, bias=0.0):
    """Of scans among planes, with many matches facing every direction."""
    probation, statistics = Probation(0.0, last_try=False), {"plane_matches": 900, "point_matches": 50}
    firmness = Firmness(*[sigma**2 * np.eye(3)] * 3, sigma, sigma, 0, 100, sound_support)
    for time in np.arange(1, 150) / 10:
        posterior = Belief(time, State(accel_bias=np.array([0, 0, bias])), np.eye(18))
        correction = SimpleNamespace(statistics=statistics, firmness=firmness, posterior=posterior)
        if probation.passed(correction, on_wheels=False):
            return time
    return np.inf


def test_firm_scans_confirm_it_in_half_a_second():
    assert seconds_to_stand(0.005, 50) == 0.5


def test_scans_that_are_nearly_firm_take_little_longer():
    assert seconds_to_stand(0.0105, 50) < 1


def test_loose_scans_do_not_while_the_imu_may_still_refute_it():
    assert seconds_to_stand(0.015, 50) == pytest.approx(4, abs=0.11)


def test_nor_do_firm_ones_that_only_an_unlikely_bias_reconciles_with_the_imu():
    assert seconds_to_stand(0.005, 50, bias=0.15) == 0.5
    assert seconds_to_stand(0.005, 50, bias=0.4) == pytest.approx(4, abs=0.11)


def test_matches_that_are_not_sound_never_do():
    assert seconds_to_stand(0.005, 10) == np.inf


@pytest.mark.parametrize(("confirmed", "sigma"), [(True, 0.01), (False, 0.12)])
def test_a_scan_that_hardly_matches_leaves_a_confirmed_speed_as_certain_as_it_was(confirmed, sigma):
    probation = Probation(0.0, needed=not confirmed).renewed(5.0).renewed(5.1)
    unsupported = Firmness(*[np.diag([1e-6, 1e-6, 1e-3])] * 3, 0.03, 0.03, 0, 2, 1)
    belief = probation.reserved(Belief(5.2, State(), 0.01**2 * np.eye(18)), unsupported)
    assert not probation.stands
    assert belief.sigmas()[VELOCITY] == pytest.approx([0.01, 0.01, sigma])
