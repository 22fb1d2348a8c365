"""Keeps the transform from the odometry's world to the map: searches for it, follows it, and drops it when in doubt."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from genz_lio.core.data import Estimate
from genz_lio.core.maths import so3
from genz_lio.events import EventLog
from genz_lio.geometry import inverse, rigid, skew
from genz_lio.localisation.states import AMBIGUOUS, LOCALISED, OFF_MAP, SEARCHING, Fix
from genz_lio.places.lasting import lasting, with_poles
from genz_lio.places.placing import CONTRADICTED, ENOUGH, Placing, Tally, place, same_place, telling
from genz_lio.places.prior_map import ON_SURFACE, PriorMap
from genz_lio.places.query import RECENT, UNSEEN, Keyframe, Query, Sight, distinct, with_keyframe
from genz_lio.places.registration import MAP_ERROR, NEAR, Fit, information_of, refine, seen_through
from genz_lio.places.search import Region, Search, turned

KEYFRAME_PERIOD, TRACKING_PERIOD = 0.25, 0.45  # s
FIRST_PAUSE, LONGEST_PAUSE = 0.8, 10.0  # s between searches
HINT_METRES, HINT_RADIANS, HINT_TRIES = 4.5, math.radians(40), 3
GONE = 0.02  # of the map: more than that is seen through, beyond what lasts, in a place that has changed
FARTHEST_HINT = 25.0  # m to which its reach may grow
WRONG_MAP_TRIES = 8  # fruitless searches in a row
ON_THE_MAP = 0.35  # the least share of inliers for an update
OUTWEIGHED, PASSING = 0.4, 2.0  # the share seen through that contradicts, as a multiple of that; and m that it may last
# `Fit.support` scatters, so it is averaged: the mean's first value, its rate, and the least at which the pose holds.
FIRST_SUPPORT, SUPPORT_RATE, LEAST_SUPPORT = 0.6, 0.25, 0.3
WALK = np.diag(np.repeat((0.01, 0.001), 3) ** 2)  # of the map against the odometry, per metre; m² and rad²
GUESSING = np.diag(np.repeat((0.1, 0.003), 3) ** 2)  # per second of degraded odometry, as in a tunnel
SLIP_MEMORY, SLIP_RATE = 6.0, 0.7  # s over which corrections fade; and per s, the share of their square to come again
FIRST = np.diag(np.repeat((0.1, 0.01), 3) ** 2)
UNSURE = 0.12  # m of deviation, along any direction, from which no place is claimed
ADRIFT = 2.5  # s of such a deviation, after which ICP might settle on a like surface, such as another tread
SLID = np.diag(np.repeat((0.3, 0.0), 3) ** 2)
_CONTRADICTION = "The scans contradict the map here: the robot was carried off, or the place has changed."
_UNSEEN = "The odometry lost track or had no scans, so the pose in the map is withdrawn and searched for anew."
_CHANGED = "The place has changed since it was mapped, so only the ground and tall structures hold the pose."
_LOOSE = "Along one direction the map does not bear the pose out, so that rests on the odometry."
_WRONG = (
    "Nothing in the map fits what the LiDAR sees. It may be the wrong map, or the robot may be outside it; "
    "the search goes on."
)


class Hint(NamedTuple):
    map_from_body: np.ndarray
    world_from_body: np.ndarray  # at the same moment
    has_height: bool

    @classmethod
    def of(cls, values: tuple[float, ...], world_from_body: np.ndarray) -> Hint:
        """From x, y, z and the heading of the body's x axis in degrees."""
        return cls(turned(math.radians(values[3]), np.array(values[:3])), world_from_body, True)


def _levelled(pose: np.ndarray) -> np.ndarray:
    return turned(math.atan2(pose[1, 0], pose[0, 0]), pose[:3, 3])


class Localiser:
    def __init__(self, prior: PriorMap, events: EventLog) -> None:
        self._prior, self._search, self._events = prior, Search(prior), events
        self._hint: Hint | None = None
        self._last: Sight | None = None
        self._forget()

    def _forget(self) -> None:
        self._keyframes: list[Keyframe] = []
        self._level_from_world: np.ndarray | None = None
        self._searched: Sight | None = None
        self._announced = False
        self._doubted: Hint | None = None  # one that fitted nowhere, but may yet, if the place has changed
        self._state, self._covariance, self._inliers, self._failures = SEARCHING, FIRST, 0.0, 0
        self._kept = self._tracked = self._sure_at = -math.inf
        self._tally, self._support = Tally(), FIRST_SUPPORT
        self._contradicted: np.ndarray | None = None  # where in the world that began
        self._slip = np.zeros(3)  # the fading sum of the corrections, by which the odometry has lately slid
        self._height_failures = 0  # searches round the held pose, with its height unsure, since it was last claimed
        self._fresh = 0  # keyframes since the last registration; older ones would outvote them after a jump

    @property
    def fix(self) -> Fix:
        if self._level_from_world is None:
            return Fix(self._state)
        transform = self._prior.file_from_level
        turn = np.kron(np.eye(2), transform[:3, :3])
        covariance = turn @ (self._covariance + MAP_ERROR) @ turn.T
        state = self._state if self._sure else OFF_MAP
        return Fix(state, transform @ self._level_from_world, covariance, self._inliers)

    @property
    def _sure(self) -> bool:
        return bool(np.linalg.eigvalsh(self._covariance[:3, :3])[2] < UNSURE**2)

    @property
    def _adrift(self) -> bool:
        """Whether only a search, which weighs the rivals, may claim the place again."""
        return self._kept > self._sure_at + ADRIFT

    def hint(self, hint: Hint) -> None:
        """A pose that agrees with the present one changes nothing."""
        self._hint, self._failures, self._searched = hint, 0, None
        if self._level_from_world is not None and self._last:
            position = self._last.world_from_lidar[:3, 3]
            pose = self._level_from_world @ rigid(None, position)
            region = self._region(hint, position)
            if region and region.holds(pose[0, 3], pose[1, 3], np.arctan2(pose[1, 0], pose[0, 0])):
                self._hint = None
            else:
                self._state, self._level_from_world = SEARCHING, None

    def restart(self) -> None:
        """The odometry has begun a new world."""
        self._hint = self._last = None
        self._forget()

    def locate(self, estimate: Estimate, broken: bool) -> Fix:
        """Does all that is due for an estimate. `broken` says that it is the first in a new world."""
        if broken:
            self.restart()
        self.add(Sight.of(estimate))
        self.update()
        return self.fix.for_estimate(estimate)

    def add(self, sight: Sight) -> None:
        if sight.lost or (self._last and sight.time - self._last.time > UNSEEN):
            if self._level_from_world is not None:
                self._events.warn("localisation_lost", _UNSEEN, sight.time)
            self.restart()
        elif self._last and self._level_from_world is not None:
            self._drift(self._last, sight, self._level_from_world[:3, :3])
        self._last = sight
        if sight.blind:
            self._state, self._keyframes = OFF_MAP if self._state == LOCALISED else self._state, []
        elif abs(sight.time - self._kept) >= KEYFRAME_PERIOD:
            self._kept, self._keyframes = sight.time, with_keyframe(self._keyframes, sight)
            self._fresh += 1
        if self._sure and not self._adrift:
            self._sure_at = sight.time

    def update(self) -> None:
        """Does what is due after the sights so far."""
        if not (self._keyframes and self._last):
            return
        if self._level_from_world is not None and abs(self._kept - self._tracked) >= TRACKING_PERIOD:
            fresh, self._tracked, self._fresh = min(self._fresh, RECENT), self._kept, 0
            earlier = self._keyframes[-fresh - RECENT : -fresh]
            self._track(Query.of(self._keyframes[-fresh:], earlier), self._level_from_world)
        if self._state != LOCALISED and self._search_is_due(self._last):
            self._searched = self._last
            # A pose that is held may have slid, and the older keyframes would then fit where it was.
            keyframes = self._keyframes if self._level_from_world is None else self._keyframes[-RECENT:]
            self._find(Query.of(keyframes), self._last.world_from_lidar)

    def _drift(self, before: Sight, after: Sight, rotation: np.ndarray) -> None:
        step, lever = rotation @ (after.world_from_lidar - before.world_from_lidar)[:3, 3], np.eye(6)
        lever[:3, 3:] = -skew(step)
        elapsed = min(abs(after.time - before.time), LONGEST_PAUSE)
        added = WALK * (np.linalg.norm(step) + 0.1 * elapsed) + GUESSING * elapsed * after.degraded
        added[:3, :3] += rotation @ after.drift @ rotation.T
        self._slip = self._slip * math.exp(-elapsed / SLIP_MEMORY)
        added[:3, :3] += np.outer(self._slip, self._slip) * SLIP_RATE * elapsed
        self._covariance = lever @ self._covariance @ lever.T + added

    def _track(self, query: Query, level_from_world: np.ndarray) -> None:
        pose = level_from_world @ rigid(None, query.position)
        reach = min(3 * math.sqrt(np.trace(self._covariance[:3, :3])), 2.0)
        turn = 3 * math.sqrt(np.trace((self._covariance + MAP_ERROR)[3:, 3:]))

        def registered(query: Query) -> tuple[Fit, bool, float, bool]:
            """With whether it fits, the share of the map that is seen through, and whether that contradicts it."""
            fit = refine(self._prior, telling(query.facets, 2000), pose, reach, turn, query)
            shift = np.linalg.norm((fit.pose - pose)[:3, 3])  # ICP may run on, to a wall's far face or into a mirror
            expected = self._state == LOCALISED and shift < reach + ON_SURFACE
            fits = fit.inliers.mean() >= (ON_THE_MAP if expected else ENOUGH) and shift < reach + NEAR
            through = seen_through(self._prior, query, fit.pose if fits else pose)
            tolerated = max(CONTRADICTED, OUTWEIGHED * fit.inliers.mean()) if shift < NEAR else CONTRADICTED
            return fit, bool(fits), through, bool(through > tolerated)

        fit, fits, through, contradicted = registered(query)
        if (contradicted or not fits or fit.support < LEAST_SUPPORT) and (lasts := lasting(query)):
            other, also_fits, also_through, _ = registered(lasts)
            if also_fits and other.inliers.mean() >= ENOUGH and also_through < min(CONTRADICTED, through - GONE):
                fit, fits, contradicted = with_poles(self._prior, lasts, other), True, False
                self._events.warn("place_changed", _CHANGED, self._kept)
        self._inliers = float(fit.inliers.mean())
        if contradicted:
            self._contradict(query.position, through)
        elif not fits:
            self._state = OFF_MAP
            self._events.warn("off_the_map", "The robot is off the map, so its pose rests on the odometry.", self._kept)
        else:
            self._support += SUPPORT_RATE * (fit.support - self._support)
            if self._support > LEAST_SUPPORT:
                self._hint = self._as_hint(level_from_world) if self._adrift else None
                self._correct(query, pose, fit)
            elif self._state == LOCALISED:
                self._doubt(level_from_world)

    def _contradict(self, position: np.ndarray, through: float) -> None:
        """Rays also pass through a mirror or an open door, but those are soon left behind."""
        if self._contradicted is None:
            self._contradicted, self._keyframes, self._searched = position, self._keyframes[-1:], None
        if through > self._inliers or np.linalg.norm(position - self._contradicted) > PASSING:
            self._events.warn("localisation_lost", f"{_CONTRADICTION} It is searched for anew.", self._kept)
            recent = self._keyframes
            self._forget()
            self._keyframes = recent
        else:
            self._state = OFF_MAP
            self._events.warn("off_the_map", f"{_CONTRADICTION} Its pose rests on the odometry.", self._kept)

    def _as_hint(self, level_from_world: np.ndarray) -> Hint:
        """A height that the map has long failed to bear out may have slid by a floor, so it no longer chooses one."""
        body, has_height = self._keyframes[-1].view.map_from_lidar, self._height_failures < WRONG_MAP_TRIES
        return Hint(self._prior.file_from_level @ level_from_world @ body, body, has_height)

    def _doubt(self, level_from_world: np.ndarray) -> None:
        """Most of the view fits, but not what would fix one direction. The pose may have slid, so it becomes a hint."""
        self._hint = self._as_hint(level_from_world)
        self._state, self._covariance, self._searched = OFF_MAP, self._covariance + SLID, None
        self._events.warn("off_the_map", _LOOSE, self._kept)

    def _correct(self, query: Query, pose: np.ndarray, fit: Fit) -> None:
        information = information_of(fit, query)
        self._covariance = np.linalg.solve(np.eye(6) + self._covariance @ information, self._covariance)
        error = np.append((fit.pose - pose)[:3, 3], so3.log(fit.pose[:3, :3] @ pose[:3, :3].T))
        step = self._covariance @ information @ error
        self._slip = self._slip + step[:3]
        corrected = rigid(so3.exp(step[3:]) @ pose[:3, :3], pose[:3, 3] + step[:3])
        self._level_from_world, self._failures, self._contradicted = corrected @ rigid(None, -query.position), 0, None
        self._state = LOCALISED if self._sure and not self._adrift else OFF_MAP
        if self._state == LOCALISED:
            self._height_failures = 0
        if not self._sure:
            self._events.warn("off_the_map", _LOOSE, self._kept)
        elif self._state == LOCALISED and not self._announced:
            x, y, z = (self._prior.file_from_level @ corrected)[:3, 3]
            self._events.decided("localised", f"Localised, with the LiDAR at {x:.2f}, {y:.2f}, {z:.2f} in the map.")
            self._announced = True

    def _search_is_due(self, sight: Sight) -> bool:
        """Searches grow rarer as they fail, and at rest there is soon nothing new to go by."""
        if self._searched is None:
            return True
        still = self._failures > 1 and not distinct(sight.world_from_lidar, self._searched.world_from_lidar)
        outside = self._state == OFF_MAP and not self._hint and self._contradicted is None
        pause = LONGEST_PAUSE if still or outside else FIRST_PAUSE * (1 + self._failures // 12)
        return abs(sight.time - self._searched.time) >= min(pause, LONGEST_PAUSE)

    def _region(self, hint: Hint | None, position: np.ndarray) -> Region | None:
        """The hint, carried along by the odometry. Its heading's error tells more, the farther the robot has gone."""
        if not hint:
            return None
        given = hint.map_from_body if hint.has_height else self._prior.grounded(hint.map_from_body)
        level_from_body = inverse(self._prior.file_from_level) @ given
        pose = _levelled(level_from_body) @ inverse(_levelled(hint.world_from_body)) @ rigid(None, position)
        gone = float(np.linalg.norm(position - hint.world_from_body[:3, 3]))
        return Region(pose[:3, 3], math.atan2(pose[1, 0], pose[0, 0]), HINT_METRES + 0.55 * gone, HINT_RADIANS)

    def _in_changed_place(
        self, query: Query, region: Region, height: float | None, held: np.ndarray | None
    ) -> Placing | None:
        """By what lasts. Like rooms share that, so it needs a hint."""
        if not (lasts := lasting(query)):
            return None
        placing = place(self._prior, self._search, lasts, region, height, held)
        if not placing.fit or placing.lead <= 0:
            return None
        whole, kept = (seen_through(self._prior, part, placing.fit.pose) for part in (query, lasts))
        return placing if whole > kept + GONE else None

    def _better_elsewhere(self, query: Query, fit: Fit) -> bool:
        """Whether another place has far less seen through than a hinted one: a like room with other furniture."""
        if (through := seen_through(self._prior, query, fit.pose)) < GONE:
            return False
        other = place(self._prior, self._search, query, None, None, None).fit
        return bool(
            other
            and not same_place(other.pose, fit.pose)
            and seen_through(self._prior, query, other.pose) < through / 4
        )

    def _find(self, query: Query, world_from_lidar: np.ndarray) -> None:
        region = self._region(self._hint, query.position)
        height = float(region.position[2]) if region and self._hint and self._hint.has_height else None
        held = None if self._level_from_world is None else self._level_from_world @ rigid(None, query.position)
        placing = place(self._prior, self._search, query, region, height, held)
        hinted = region or self._region(self._doubted, query.position)
        hopeful = hinted and hinted.metres < FARTHEST_HINT and placing.lead < 1
        changed = self._in_changed_place(query, hinted, height, held) if hinted and hopeful else None
        placing = changed or placing
        if hinted and placing.fit and self._better_elsewhere(query, placing.fit):
            placing = Placing(None)
        fit, ambiguous, _ = placing
        self._failures += 1
        if region and held is not None and self._covariance[2, 2] > UNSURE**2:
            self._height_failures += 1
        if self._tally.settles(placing, query, world_from_lidar) and fit and fit.support > LEAST_SUPPORT:
            if held is not None and self._contradicted is not None and not same_place(held, fit.pose):
                self._events.warn("localisation_lost", f"{_CONTRADICTION} It is found elsewhere.", self._kept)
            elif held is not None:
                self._slip = self._slip + (fit.pose - held)[:3, 3]
            self._tally, self._support = Tally(), FIRST_SUPPORT
            self._hint = self._doubted = None
            self._covariance, self._inliers, self._sure_at = FIRST, float(fit.inliers.mean()), self._kept
            self._correct(query, fit.pose, fit)
            if changed:
                self._events.warn("place_changed", _CHANGED, self._kept)
        elif self._level_from_world is None:
            self._state = AMBIGUOUS if ambiguous else SEARCHING
            if self._hint and not ambiguous and self._failures >= HINT_TRIES:
                message = "The map fits nowhere near the initial pose, so all of it is searched."
                self._events.warn("bad_hint", message, self._kept)
                self._hint, self._doubted, self._failures = None, self._hint, 0
            elif not ambiguous and self._failures >= WRONG_MAP_TRIES:
                self._events.warn("wrong_map", _WRONG, self._kept)
