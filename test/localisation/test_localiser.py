from dataclasses import replace
from itertools import islice
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio.benchmark.localisation import hall
from genz_lio.benchmark.second_walk import Walk, prior_of, survey
from genz_lio.events import EventLog
from genz_lio.geometry import apply, rigid
from genz_lio.localisation.localiser import Hint, Localiser
from genz_lio.localisation.states import AMBIGUOUS, LOCALISED, OFF_MAP, SEARCHING
from genz_lio.places.placing import CLEAR, Candidate, Placing, Tally, evidence
from genz_lio.places.query import Query, Sight, with_keyframe
from genz_lio.places.registration import Fit
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape
from genz_lio.simulation.shapes import box
from places import ROOM, Place, Visit, at, furnished

CLOSE = 0.03, 0.3
FLOORS = Place(
    [*furnished(1), *furnished(1, (0, 0, 3.2))],
    [*ROOM.stations, *(rigid(None, (0, 0, 3.2)) @ pose for pose in ROOM.stations)],
)
TWINS = Place(
    [*furnished(1), *furnished(1, (0, 20, 0))],
    [*ROOM.stations, *(rigid(None, (0, 20, 0)) @ pose for pose in ROOM.stations)],
)


@pytest.mark.kernels
@pytest.mark.parametrize("pose", [at(3, 4, 0.6, 170), at(12, 6.5, 1.8, -65)])
def test_it_finds_itself_at_rest_with_no_hint(pose):
    visit = Visit(ROOM.points, pose)
    assert visit.look(ROOM, pose) == LOCALISED
    assert (visit.error() < CLOSE).all()
    assert visit.error()[0] < 3 * visit.localiser.fix.sigma < 0.1


def test_a_map_that_is_tilted_and_far_from_the_origin():
    utm = rigid(Rotation.from_euler("xyz", (5, -4, 70), degrees=True).as_matrix(), (6.9e5, 5.3e6, 520))
    visit = Visit(np.vstack((apply(utm, ROOM.points), [np.nan] * 3, [0, 0, 0])), at(5, 5))
    assert visit.walk(ROOM, (5, 5.5, 6), 5) == [LOCALISED] * 3
    assert (visit.error(utm) < CLOSE).all()
    assert "2 of the map's points" in visit.events.events()[0].message


def test_it_follows_a_drifting_odometry():
    visit = Visit(ROOM.points, at(2, 5))
    for x in np.arange(2, 9, 0.5):
        visit.world_from_true = at(0.006, 0.004, 0.003, 0.03) @ visit.world_from_true
        assert visit.look(ROOM, at(x, 5)) == LOCALISED
    assert (visit.error() < CLOSE).all()


def test_an_odometry_that_has_needed_corrections_is_trusted_less_between_them():
    def uncertainty_gained(slide):
        visit = Visit(ROOM.points, at(2, 5))
        for x in np.arange(2, 5, 0.5):
            visit.world_from_true = at(0, 0, slide) @ visit.world_from_true
            assert visit.look(ROOM, at(x, 5)) == LOCALISED
        last = Sight(visit.time, visit.world_from_true @ visit.pose, ROOM.returns(visit.pose))
        for tenths in range(1, 11):
            visit.localiser.add(last._replace(time=last.time + tenths / 10))
        return visit.localiser.fix

    steady, sliding = uncertainty_gained(0.0), uncertainty_gained(0.06)
    assert (steady.state, sliding.state) == (LOCALISED, OFF_MAP)
    assert sliding.covariance[2, 2] > 0.1**2 > 10 * sliding.covariance[0, 0]


@pytest.mark.parametrize(("seconds", "searched"), [(1, False), (4, True)])
def test_a_pose_that_was_unsure_for_long_is_claimed_again_only_by_a_search(seconds, searched, monkeypatch):
    visit = Visit(ROOM.points, at(2, 5))
    assert visit.walk(ROOM, (2, 2.5), 5) == [LOCALISED] * 2
    for _ in range(2 * seconds):
        visit.time += 0.5
        sight = Sight(visit.time, visit.world_from_true @ visit.pose, ROOM.returns(visit.pose), drift=np.eye(3) / 50)
        visit.localiser.add(sight)
        assert visit.localiser.fix.state == OFF_MAP
    with monkeypatch.context() as patch:
        patch.setattr(Tally, "settles", lambda *_: False)
        assert visit.look(ROOM, at(3, 5)) == (OFF_MAP if searched else LOCALISED)
    assert visit.walk(ROOM, (3.5, 4), 5)[-1] == LOCALISED


@pytest.mark.parametrize(("place", "true", "has_height"), [(TWINS, at(6, 25), False), (FLOORS, at(6, 5, 4.4), True)])
def test_look_alikes_are_ambiguous_until_a_rough_hint_chooses(place, true, has_height):
    visit = Visit(place.points, true)
    assert [visit.look(place, true) for _ in range(3)] == [AMBIGUOUS] * 3
    assert visit.localiser.fix.map_from_world is None
    rough = true @ at(2.1, -2.1, 0, 30)
    rough[2, 3] *= has_height
    visit.localiser.hint(Hint(rough, np.eye(4), has_height))
    assert visit.look(place, true) == LOCALISED
    assert (visit.error() < CLOSE).all()


def test_a_hint_without_height_does_not_choose_a_floor():
    visit = Visit(FLOORS.points, at(6, 5, 4.4))
    visit.localiser.hint(Hint(at(6, 5, 0), np.eye(4), has_height=False))
    assert visit.look(FLOORS, at(6, 5, 4.4)) == AMBIGUOUS


def test_a_floor_is_not_chosen_because_its_twin_is_less_fully_mapped():
    heights = FLOORS.points[:, 2]
    visit = Visit(FLOORS.points[(heights < 3.1) | ((heights > 3.3) & (heights < 6.1))], at(6, 5, 4.4))
    assert visit.walk(FLOORS, (6, 6.5, 7, 7.5), 5, 4.4) == [AMBIGUOUS] * 4


@pytest.mark.slow
@pytest.mark.parametrize(("seconds", "state"), [(4, LOCALISED), (13, OFF_MAP)])
def test_a_height_that_searches_have_long_failed_to_confirm_does_not_choose_the_floor(seconds, state, monkeypatch):
    visit = Visit(FLOORS.points, at(4, 5))
    visit.localiser.hint(Hint(at(4, 5), np.eye(4), has_height=True))
    assert visit.look(FLOORS, at(4, 5)) == LOCALISED
    with monkeypatch.context() as patch:
        patch.setattr(Tally, "settles", lambda *_: False)
        patch.setattr("genz_lio.localisation.localiser.information_of", lambda *_: np.diag((1, 1, 0, 1, 1, 1)) * 1e4)
        for step in range(2 * seconds):
            visit.look(FLOORS, at(4 + step / 4, 5), drift=np.diag((0, 0, 0.02)))
    assert visit.walk(FLOORS, 4 + (2 * seconds + np.arange(4)) / 4, 5)[-1] == state


@pytest.mark.slow
def test_like_rooms_are_told_apart_once_it_has_seen_more():
    def suite(y, seed):
        wall = box((16, y, 0), (16.2, y + 9, 3))
        return [box((0, y, 0), (30, y + 11, 3)), wall, *furnished(1, (0, y, 0))[1:], *furnished(seed, (15, y, 0))[1:]]

    place = Place(
        suite(0, 2) + suite(20, 3), [at(x, y + row) for x in range(2, 30, 4) for y in (0, 20) for row in (4, 7)]
    )
    visit = Visit(place.points, at(3, 24))
    states = visit.walk(place, (3, 4, 5), 24) + [visit.look(place, at(x, 30.6, 2.5)) for x in range(12, 24)]
    assert states[:3] == [AMBIGUOUS] * 3
    assert states[-1] == LOCALISED
    assert (visit.error() < CLOSE).all()


@pytest.mark.slow
def test_a_wrong_hint_gives_way_to_the_whole_map():
    visit = Visit(ROOM.points, at(3, 5))
    visit.localiser.hint(Hint(at(40, 40), np.eye(4), has_height=False))
    assert visit.walk(ROOM, np.arange(3, 8, 0.5), 5)[-1] == LOCALISED
    assert (visit.error() < CLOSE).all()
    assert visit.events.counts() == {"bad_hint": 1}


@pytest.mark.slow
def test_a_wrong_map_is_named_and_never_claimed():
    elsewhere, visit = Place(furnished(7, size=(21, 8, 3.6)), []), Visit(ROOM.points, at(2, 4))
    assert set(visit.walk(elsewhere, np.arange(2, 12, 0.5), 4)) == {SEARCHING}
    assert "wrong_map" in visit.events.counts()


@pytest.mark.slow
def test_it_notices_being_carried_and_finds_itself_again():
    visit = Visit(ROOM.points, at(3, 5))
    assert visit.walk(ROOM, (3, 3.5, 4, 4.5), 5) == [LOCALISED] * 4
    visit.look(ROOM, at(12, 7, yaw=110), carried=True)
    for step in range(1, 8):
        state = visit.look(ROOM, at(12, 7 - 0.4 * step, yaw=110))
        assert state != LOCALISED or visit.error()[0] < 0.1
    assert state == LOCALISED
    assert "localisation_lost" in visit.events.counts()


@pytest.mark.slow
def test_off_the_maps_edge_it_rides_on_the_odometry_and_returns():
    rooms = [surface for number in range(3) for surface in furnished(number + 1, (16.2 * number, 0, 0))]
    place, visit = Place(rooms, []), Visit(ROOM.points, at(10, 5))
    assert visit.walk(place, (10, 12, 14), 5)[-1] == LOCALISED
    before = visit.localiser.fix.sigma
    assert visit.walk(place, range(18, 40, 2), 5)[-1] == OFF_MAP
    assert visit.error()[0] < 0.1
    assert visit.localiser.fix.sigma > 2 * before
    assert visit.walk(place, (30, 20, 15, 14, 13, 12, 11), 5)[-1] == LOCALISED
    assert set(visit.events.counts()) == {"off_the_map"}


@pytest.fixture(scope="module")
def shaft():
    ledges = [
        box((x, y, z), (x + 0.7, y + 0.7, z + 0.05))
        for x, y, z in ((0, 0, 9), (4.3, 0, 9.6), (4.3, 2.3, 10.9), (2, 0, 9.2))
    ]
    stations = [at(x, 1.5, z) for x in (1, 2.5, 4) for z in (9.3, 10, 10.7)]
    return Place([box((0, 0, 0), (5, 3, 20)), *ledges], stations)


@pytest.mark.slow
@pytest.mark.parametrize("odometry", [{"degraded": True}, {"drift": np.diag((0, 0, 0.1**2))}])
def test_no_place_is_claimed_once_neither_the_view_nor_the_odometry_holds_the_height(shaft, odometry):
    visit, route = Visit(shaft.points, at(1, 1.5, 10)), [at(x, 1.5, 10) for x in (1, 1.5, 2, 2.5, 3, 2.5, 2, 1.5)]
    assert [visit.look(shaft, pose) for pose in route][-1] == LOCALISED
    level = SimpleNamespace(returns=lambda pose: (points := shaft.returns(pose))[np.abs(points[:, 2]) < 0.3])
    assert [visit.look(level, pose) for pose in route][-1] == LOCALISED
    assert [visit.look(level, pose, **odometry) for pose in route][-1] == OFF_MAP
    assert [visit.look(shaft, pose) for pose in route][-1] == LOCALISED


@pytest.mark.slow
def test_a_height_that_has_slid_is_noticed_though_the_walls_still_fit(shaft):
    visit, route = Visit(shaft.points, at(1, 1.5, 10)), [at(x, 1.5, 10) for x in (1, 1.5, 2, 2.5, 3, 2.5, 2, 1.5)]
    assert [visit.look(shaft, pose) for pose in route][-1] == LOCALISED
    visit.world_from_true = at(0, 0, 0.45) @ visit.world_from_true
    assert [visit.look(shaft, pose) for pose in route * 2][-1] == LOCALISED
    assert (visit.error() < CLOSE).all()


@pytest.mark.slow
def test_no_height_is_claimed_from_the_bare_top_of_a_stairwell():
    again = Recording.named("stairwell-again", 105, flawed=["usual"])
    tape = Tape.of(again)
    walk = Walk.of(again, tape._replace(scans=islice(tape.scans, 60)))
    localiser = Localiser(prior_of(survey(Recording.named("stairwell", 105))), EventLog())
    localiser.hint(walk.hint())
    assert np.isnan(walk.errors(localiser, range(len(walk.truth)))).all()
    assert localiser.fix.state == AMBIGUOUS


@pytest.fixture(scope="module")
def stairwell():
    again = Recording.named("stairwell-again", 2, flawed=["usual"])
    return Walk.of(again, Tape.of(again)), prior_of(survey(Recording.named("stairwell", 2)))


@pytest.mark.slow
def test_on_stairs_the_pose_does_not_slide_far_with_the_odometrys_height(stairwell):
    def slid(estimate, metres):
        state = replace(estimate.belief.state, position=np.add(estimate.belief.state.position, (0, 0, metres)))
        return replace(estimate, belief=replace(estimate.belief, state=state))

    (walk, prior), rows = stairwell, range(200)
    walk = walk._replace(estimates=[slid(walk.estimates[row], 0.004 * max(row - 105, 0)) for row in rows])
    localiser = Localiser(prior, EventLog())
    localiser.hint(walk.hint())
    metres = walk.errors(localiser, rows)[:, 0]
    assert np.isfinite(metres).sum() > 45
    assert np.nanmax(metres) < 0.3


@pytest.mark.slow
def test_mirrors_in_a_stairwell_neither_lose_the_place_nor_draw_the_pose_into_them(stairwell):
    (walk, prior), events = stairwell, EventLog()
    localiser = Localiser(prior, events)
    localiser.hint(walk.hint())
    metres = walk.errors(localiser, range(len(walk.truth)))[:, 0]
    assert np.nanmax(metres) < 0.15
    assert np.isfinite(metres[120:]).mean() > 0.8
    assert np.isfinite(metres[-20:]).mean() > 0.5  # at the very end, the odometry says that it is unconstrained
    assert localiser.fix.map_from_world is not None
    assert "localisation_lost" not in [event.kind for event in events.events()]


def test_a_rival_that_fails_along_one_direction_loses_but_the_scatter_of_support_decides_nothing():
    def supported(share):
        return Candidate(Fit(at(0, 0), np.ones(100, bool), None, share), through=0.0)

    assert evidence(supported(0.7), supported(0.2)) > CLEAR
    assert evidence(supported(0.7), supported(0.45)) == 0


def test_the_query_leaves_out_somebody_who_stood_in_one_view_and_keeps_the_room():
    def query(*places):
        keyframes = []
        for x, place in enumerate(places, 3):
            keyframes = with_keyframe(keyframes, Sight(x, at(x, 5), place.returns(at(x, 5), 30_000)))
        found = Query.of(keyframes)
        on_person = (np.abs(found.returns + found.position - (6, 6.5, 1)) < (0.3, 0.3, 0.8)).all(axis=1)
        return np.count_nonzero(on_person), np.count_nonzero(~on_person)

    visited = Place([*furnished(1), box((5.8, 6.3, 0), (6.2, 6.7, 1.8))], [])
    stayed, passed = query(visited, visited, visited, visited), query(ROOM, ROOM, ROOM, visited)
    assert stayed[0] > 300
    assert passed[0] < 0.02 * stayed[0]
    assert passed[1] > 0.98 * stayed[1]


def test_small_leads_settle_only_for_one_place_and_over_new_views():
    def settled(*searches):
        tally, query = Tally(), Query(np.zeros(3), None, None, [])
        placings = [(Placing(Fit(at(place, 0), None, None), True, lead), at(x, 0)) for place, lead, x in searches]
        return [tally.settles(placing, query, view) for placing, view in placings]

    assert settled((5, 0.4, 0), (5, 0.4, 1), (5, 0.4, 2)) == [False, False, True]
    assert not any(settled((5, 0.6, 0), (5, 0.6, 0), (5, 0.6, 0.1)))
    assert not any(settled((5, 0.6, 0), (8, 0.6, 1), (5, 0.6, 2)))
    assert not any(settled((5, 0.6, 0), (5, -0.1, 1), (5, 0.6, 2)))


@pytest.mark.slow
def test_real_scans_of_a_hall(data):
    assert (hall(data / "hall", stride=4) < (0.15, 1.5)).all()


def car_park(seed, building=(-5, 24, 0)):
    """The ground, a building and six lamps, and cars that the seed parks."""
    rng = np.random.default_rng(seed)
    lamps = [
        box((x, y, 0), (x + 0.25, y + 0.25, 6)) for x, y in ((3, 4), (14, 5), (27, 4), (5, 16), (17, 15), (26, 17))
    ]
    bays = [rng.uniform(-0.6, 0.6, 2) + np.array((x, y)) for x in np.arange(-4, 34, 2.9) for y in (-1.5, 5.5, 12.8)]
    cars = [box((x, y, 0), (x + 1.8, y + 3.5, rng.uniform(1.3, 1.8))) for x, y in bays if rng.random() < 0.55]
    fixed = [box((-60, -60, -1), (90, 80, 0)), box(building, np.add(building, (28, 10, 8))), *lamps]
    return Place([*fixed, *cars], [at(x, y, 1.9) for x in range(0, 31, 5) for y in (3.5, 11, 20)])


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 3])
def test_a_car_park_whose_cars_have_changed_is_held_by_what_lasts(seed):
    today, first = car_park(seed), at(8, 11, 1.9)
    visit = Visit(car_park(1).points, first)
    visit.localiser.hint(Hint(first @ at(1.5, -1, 0, 15), np.eye(4), has_height=True))
    for x in np.arange(8, 16, 0.5):
        if visit.look(today, at(x, 11, 1.9)) == LOCALISED:
            assert visit.error()[0] < 0.15
    assert visit.localiser.fix.state == LOCALISED
    assert "place_changed" in visit.events.counts()
    assert "localised" in [event.kind for event in visit.events.events()]


@pytest.mark.slow
def test_a_hint_does_not_make_another_car_park_pass_for_the_mapped_one():
    first, other = at(8, 11, 1.9), car_park(2, building=(-20, -30, 0))
    visit = Visit(car_park(1).points, first)
    visit.localiser.hint(Hint(first @ at(0, 0, 0, 180), np.eye(4), has_height=True))
    assert LOCALISED not in visit.walk(other, np.arange(8, 11, 0.5), 11, 1.9)


@pytest.mark.slow
def test_a_hint_into_a_like_room_with_other_furniture_is_not_taken_for_a_changed_place():
    rooms = Place([*furnished(1), *furnished(2, (0, 20, 0))], TWINS.stations)
    visit = Visit(rooms.points, at(6, 25))
    visit.localiser.hint(Hint(at(6, 5), np.eye(4), has_height=True))
    for x in np.arange(6, 11, 0.5):
        if visit.look(rooms, at(x, 25)) == LOCALISED:
            assert (visit.error() < CLOSE).all()
    assert visit.localiser.fix.state == LOCALISED
