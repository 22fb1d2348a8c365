"""The monitor by itself, on made-up evidence."""

import numpy as np
import pytest

from genz_lio import Status
from genz_lio.core.belief import Belief
from genz_lio.core.monitor.confirmation import CONFIRMED, IMU_WALK, INFORMATION_RATE, Confirmation
from genz_lio.core.monitor.evidence import Evidence
from genz_lio.core.monitor.monitor import RULES, Monitor
from genz_lio.core.reasons import Reason
from genz_lio.core.state import State

ROOM = Evidence(0.0, 5000, 1000, 0.95, 0.95, 1e5 * np.eye(3), support=200 * np.eye(3))
TUNNEL = {"plane_information": np.diag([10, 1e5, 1e5]), "support": np.diag([1, 200, 200])}
WATER = {"plane_information": np.zeros((3, 3)), "point_information": 1e4 * np.eye(3), "support": np.zeros((3, 3))}
STAIR = {"plane_information": np.diag([1e5, 1e5, 1e4]), "support": np.diag([200, 200, 2])}
RATES = pytest.mark.parametrize("rate", [2, 10, 20])


def verdicts(*spells, rate=10, under_way=False, after_loss=False):
    """Each spell is its seconds, and how its scans differ from those of a room. Gives the verdicts of each."""
    first = Belief.independent(0.0, State(velocity=np.ones(3) * under_way), np.full(18, 0.3 if under_way else 0.03))
    monitor, count, results = Monitor(first, 4.0, after_loss), 0, []
    for seconds, changes in spells:
        numbers, count = range(count + 1, count + round(seconds * rate) + 1), count + round(seconds * rate)
        results.append([monitor.assess(ROOM._replace(time=number / rate, **changes)) for number in numbers])
    return results


def seconds(spell, reason, rate=10):
    return sum(verdict.reason is reason for verdict in spell) / rate


def test_every_reason_has_a_rule():
    assert set(RULES) == set(Reason) - {Reason.NONE, Reason.NO_SCANS, Reason.FOUND_AGAIN, Reason.NEW_MAP}


@RATES
def test_a_room_is_tracking_at_any_rate(rate):
    (room,) = verdicts((5, {}), rate=rate)
    assert {verdict[:4] for verdict in room} == {(Status.TRACKING, Reason.NONE, True, True)}


@pytest.mark.parametrize(
    ("changes", "reason", "accept", "insert"),
    [
        ({"returns": 10, "matches": 0}, Reason.FEW_RETURNS, False, False),
        ({"speed": np.nan}, Reason.TOO_FAST, False, False),
        ({"matches": 3}, Reason.NO_MATCH, False, False),
        ({"imu_saturated": True}, Reason.IMU_SATURATED, True, False),
        ({"imu_missing": True}, Reason.IMU_MISSING, True, True),
        ({"conflict": True}, Reason.CONFLICT, True, True),
        ({"conflict": True, "inlier_ratio": 0.1}, Reason.CONFLICT, False, False),
        ({"inlier_ratio": 0.1}, Reason.BAD_FIT, False, False),
        ({"inlier_ratio": 0.6}, Reason.WORSE_FIT, True, False),
        ({"overlap": 0.1, **WATER}, Reason.FEW_MATCHES, True, True),
        ({"in_lift": True}, Reason.RIDING, True, False),
    ],
)
def test_one_scan_with_a_symptom(changes, reason, accept, insert):
    _, [verdict], after = verdicts((3, {}), (0.1, changes), (2.5, {}))
    assert verdict[:4] == (Status.DEGRADED, reason, accept, insert)
    assert after[-1].status is Status.TRACKING


def test_few_matches_are_no_fault_where_planes_hold_the_pose():
    assert seconds(verdicts((3, {"overlap": 0.1}))[0], Reason.NONE) == 3


@RATES
def test_a_bare_tunnel_is_bridged_for_as_long_at_any_rate(rate):
    _, tunnel, room = verdicts((3, {}), (10, TUNNEL), (2, {}), rate=rate)
    assert seconds(tunnel, Reason.NONE, rate) == pytest.approx((CONFIRMED / IMU_WALK) ** 2, abs=0.7)
    assert tunnel[-1].reason is Reason.UNCONSTRAINED
    assert np.abs(tunnel[-1].slide) == pytest.approx((3 * (IMU_WALK * 10**0.5 - CONFIRMED), 0, 0), abs=0.03)
    assert room[-1].status is Status.TRACKING


def test_a_start_that_stays_unconfirmed_may_be_wrong_as_a_whole():
    driving = {**STAIR, "speed": 10.0}
    early, late = verdicts((3, driving), (3, driving), under_way=True)
    assert np.linalg.norm(early[-1].slide) < 0.2
    assert np.linalg.norm(late[-1].slide) == pytest.approx(5)


def test_an_outage_of_the_lidar_is_trouble_too():
    driving = {**TUNNEL, "speed": 10.0}
    *_, after = verdicts((3, {}), (2, {"returns": 0, "matches": 0}), (3, driving))
    assert np.linalg.norm(after[-1].slide) == pytest.approx(5)


@pytest.mark.parametrize("trouble", [{"conflict": True}, {"imu_missing": True}])
def test_after_trouble_an_unconfirmed_velocity_may_be_wrong_as_a_whole(trouble):
    driving = {**TUNNEL, "speed": 10.0}
    *_, quiet = verdicts((3, {}), (5.2, driving))
    *_, shaken, room = verdicts((3, {}), (0.2, {**driving, **trouble}), (5, driving), (4, {"speed": 10.0}))
    assert 0 < np.linalg.norm(quiet[-1].slide) < 0.2
    assert np.linalg.norm(shaken[-1].slide) == pytest.approx(5)
    assert not room[-1].slide.any()


@RATES
def test_doubt_after_a_long_fault_lasts_as_long_at_any_rate(rate):
    *_, after = verdicts((3, {}), (3, {"imu_missing": True}), (3, {}), rate=rate)
    assert seconds(after, Reason.RECOVERING, rate) == pytest.approx(1.25, abs=0.3)


def test_an_imu_that_stays_saturated_neither_starves_the_map_nor_lets_the_pose_slide():
    (spell,) = verdicts((11, {"imu_saturated": True}))
    assert 9 <= sum(verdict.insert for verdict in spell) <= 11
    assert not spell[-1].slide.any()


def test_track_is_lost_without_an_update_unless_wheels_carry_it():
    blind = {"returns": 0, "matches": 0}
    _, alone = verdicts((1, {}), (5, blind))
    _, carried = verdicts((1, {}), (5, {**blind, "on_wheels": True}))
    assert [verdict.status for verdict in alone[38:42:3]] == [Status.DEGRADED, Status.LOST]
    assert {verdict.status for verdict in carried} == {Status.DEGRADED}


@pytest.mark.parametrize(("changes", "found"), [({}, True), (STAIR, False), ({"inlier_ratio": 0.6}, False)])
def test_a_loss_ends_only_with_a_scan_that_fits_beyond_chance_and_that_scan_is_lost_too(changes, found):
    *_, [first], later = verdicts((3, {}), (5, {"returns": 0, "matches": 0}), (0.1, changes), (3, changes))
    assert (first.status, first.accept, first.reason is Reason.FOUND_AGAIN) == (Status.LOST, found, found)
    assert later[-1].status is (Status.TRACKING if found else Status.LOST)


def test_a_lasting_conflict_loses_track_only_where_nothing_confirms_the_velocity():
    (room,), (water,) = (verdicts((6, {**scene, "conflict": True}), under_way=True) for scene in ({}, WATER))
    assert (room[-1].status, water[-1].status) == (Status.DEGRADED, Status.LOST)


def test_wheels_hold_a_tunnel():
    assert seconds(verdicts((20, {**TUNNEL, "on_wheels": True}))[0], Reason.NONE) == 20


@pytest.mark.parametrize(("scene", "wait"), [({}, 0), (WATER, 10), (STAIR, 10)], ids=["room", "water", "stair"])
def test_what_a_sliding_pose_would_find_too_holds_a_start_at_rest_but_confirms_none_under_way(scene, wait):
    assert seconds(verdicts((15, scene))[0], Reason.NONE) == 15
    assert seconds(verdicts((15, scene), under_way=True)[0], Reason.STARTING) == pytest.approx(wait, abs=0.5)


def test_a_sudden_drop_of_the_fit_is_slow_to_become_usual_and_a_gradual_one_is_no_fault():
    _, sudden = verdicts((3, {}), (8, {"inlier_ratio": 0.65}))
    gradual = verdicts(*((1, {"inlier_ratio": ratio}) for ratio in np.linspace(0.95, 0.55, 5)))
    assert 3 < seconds(sudden, Reason.WORSE_FIT) < 5
    assert sum(seconds(spell, Reason.NONE) for spell in gradual) == 5


def test_a_new_map_begins_in_doubt():
    (spell,) = verdicts((3, {}), after_loss=True)
    assert [spell[0].reason, spell[-1].reason] == [Reason.RECOVERING, Reason.NONE]


def test_the_confirmation_settles_where_its_riccati_equation_does():
    confirmation, information = Confirmation(np.eye(3)), np.diag([100.0, 1e5, 1e5])
    for _ in range(3000):
        confirmation.add(ROOM, 0.02, information)
    steady = (IMU_WALK**2 / (INFORMATION_RATE * 100)) ** 0.25
    assert np.abs(confirmation.excess) == pytest.approx((3 * (steady - CONFIRMED), 0, 0), abs=3e-3)
