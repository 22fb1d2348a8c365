"""A direction that few matches face is free, however firm they claim to be."""

from types import SimpleNamespace

import numpy as np

from genz_lio.core.integrity.hold import Hold
from genz_lio.core.state import Belief, State
from genz_lio.core.update.degeneracy import Firmness


def free_for(supports, sigma=0.012, on_wheels=False, under_way=False, sound=1.0):
    hold, seconds, walking = Hold(0.0, under_way), [], State(velocity=np.array((0.7, 0, 0)))
    for number, support in enumerate(supports, 1):
        firmness = Firmness(*[sigma**2 * np.eye(3)] * 3, sigma, sigma, 0, support, sound * support)
        belief = Belief(number / 10, walking, np.eye(18))
        hold.add(SimpleNamespace(firmness=firmness, posterior=belief, shift=0.0), 0.1, on_wheels)
        seconds.append(hold.free_for(number / 10))
    return np.array(seconds)


def test_flights_between_landings_are_bridged():
    assert not free_for(([8] * 40 + [60] * 15) * 6).any()


def test_a_direction_that_few_matches_face_for_longer_is_free_until_many_do():
    seconds = free_for([8] * 200 + [60] * 10)
    assert not seconds[:45].any()
    assert (np.diff(seconds[70:200]) > 0).all()
    assert seconds[-1] == 0


def test_after_a_start_under_way_a_flight_is_bridged_only_once_the_pose_has_been_held_as_long():
    assert free_for([60] * 10 + [8] * 40, under_way=True)[30:].all()
    assert not free_for([60] * 45 + [8] * 40, under_way=True).any()
    assert free_for([60] * 45 + [8] * 40, under_way=True, sound=0.2)[55:].all()


def test_a_few_precise_planes_hold_it_and_so_do_wheels():
    assert not free_for([8] * 200, sigma=0.003).any()
    assert not free_for([8] * 200, on_wheels=True).any()


def settling(sigmas, shifts):
    hold, flags, walking = Hold(0.0), [], State(velocity=np.array((0.7, 0, 0)))
    for number, (sigma, shift) in enumerate(zip(sigmas, shifts), 1):
        firmness = Firmness(*[sigma**2 * np.eye(3)] * 3, sigma, sigma, 0, 500, 500)
        belief = Belief(number / 10, walking, np.eye(18))
        hold.add(SimpleNamespace(firmness=firmness, posterior=belief, shift=shift), 0.1, False)
        flags.append(hold.settling and not hold.free_for(number / 10))
    return np.array(flags)


def test_a_pose_that_was_free_is_settling_while_the_scans_pull_it_back():
    freed, shifts = [0.05] * 25 + [0.012] * 45, [0.005] * 20 + [0.04] * 20 + [0.005] * 30
    assert settling(freed, shifts)[30:45].all()
    assert not settling(freed, shifts)[55:].any()
    assert not settling(freed, [0.005] * 70).any()
    assert not settling([0.012] * 70, shifts).any()
