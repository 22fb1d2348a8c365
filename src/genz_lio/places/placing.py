"""Decides whether the query fits one place in the map, several, or none."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.geometry import angle_deg, rigid
from genz_lio.places.lasting import with_poles
from genz_lio.places.prior_map import Facets, PriorMap
from genz_lio.places.query import Query, distinct
from genz_lio.places.registration import NEAR, Fit, register, seen_through
from genz_lio.places.search import FLOORS_APART, Region, Search

ENOUGH, CONTRADICTED = 0.6, 0.12  # the least share of inliers, and the greatest share of the map seen through
CLOSE_RUN = 0.75  # of the best rough fit, from which a place is looked at closely
SAME_METRES, SAME_DEGREES = 0.3, 2.0
GREATEST_TILT = 8.0  # deg that ICP may add to the map's levelling
RISES = -1.0, -0.5, 0.5, 1.0  # m. The search gives one height a floor, but a bare shaft fits at those between too.
PINNED = 0.015  # the least share of the surfaces that must face along any direction
# The evidence by which one place must beat each other: if it explains all the view, and more for the share it does not.
CLEAR, UNEXPLAINED = 0.015, 0.25
GAPS = 0.12  # the weight of points that meet no surface, since a map may merely lack it
SUPPORT = 0.25  # the weight of a direction along which a rival fails, as the wrong height does in a shaft
ANOTHER_FLOOR, BARE = 1.2, 6.0  # m, as to a half landing; and how many times less support rules a rival out there


class Candidate(NamedTuple):
    fit: Fit
    through: float


class Placing(NamedTuple):
    fit: Fit | None  # the best
    ambiguous: bool = False
    lead: float = 0.0  # its evidence against the closest rival, as a share of what is needed


class Tally:
    """Adds up a place's lead over successive searches, for as long as it stays ahead and the view changes."""

    def __init__(self) -> None:
        self._level_from_world, self._world_from_lidar, self._total = np.eye(4), np.eye(4), 0.0

    def settles(self, placing: Placing, query: Query, world_from_lidar: np.ndarray) -> bool:
        if placing.fit is None or placing.lead <= 0:
            self._total = 0.0
            return False
        if not same_place(self._level_from_world @ rigid(None, query.position), placing.fit.pose):
            self._total = 0.0
        if not self._total or distinct(world_from_lidar, self._world_from_lidar):
            self._total, self._world_from_lidar = self._total + placing.lead, world_from_lidar
        self._level_from_world = placing.fit.pose @ rigid(None, -query.position)
        return max(self._total, placing.lead) >= 1


def telling(facets: Facets, count: int) -> Facets:
    """A sample with few points of level floor, which fits anywhere."""
    level = np.abs(facets.normals[:, 2]) > 0.9
    parts = facets.part(~level).thinned(count * 3 // 4), facets.part(level).thinned(count // 4)
    return Facets(*map(np.concatenate, zip(*parts)))


def same_place(first: np.ndarray, second: np.ndarray) -> bool:
    turn = angle_deg(first[:3, :3] @ second[:3, :3].T)
    return bool(np.linalg.norm((first - second)[:3, 3]) < SAME_METRES and turn < SAME_DEGREES)


def _upright(fit: Fit) -> bool:
    return bool(fit.pose[2, 2] > np.cos(np.radians(GREATEST_TILT)))


def _distinct(fits: list[Fit]) -> list[Fit]:
    """The best first."""
    kept: list[Fit] = []
    for fit in sorted(fits, key=lambda fit: -fit.inliers.mean()):
        if _upright(fit) and not any(same_place(fit.pose, other.pose) for other in kept):
            kept.append(fit)
    return kept


def evidence(best: Candidate, rival: Candidate) -> float:
    """What speaks against the rival alone, less a multiple of what speaks against the best, as moved furniture does.

    Floors repeat, and one may be mapped more fully than its twin. So what the map lacks hardly counts against another.
    """
    seen = rival.through - 1.5 * best.through
    if abs(best.fit.pose[2, 3] - rival.fit.pose[2, 3]) > ANOTHER_FLOOR:
        return seen + SUPPORT * max(best.fit.support - BARE * rival.fit.support, 0.0)
    ours, theirs = best.fit.inliers, rival.fit.inliers
    gaps = GAPS * float((ours & ~theirs).mean() - 2 * (theirs & ~ours).mean())
    return seen + gaps + SUPPORT * max(best.fit.support - 2 * rival.fit.support, 0.0)


def _rough(prior: PriorMap, source: Facets, pose: np.ndarray, reach: float) -> Fit:
    """In a narrow place, a wide reach can tip the query over. That does not refute the place, so it is tried again."""
    fit = register(prior, source, pose, (reach,), 15_000)
    return fit if _upright(fit) else register(prior, source, pose, (reach,), 15_000, pull=NEAR / 2)


def _refined(prior: PriorMap, query: Query, poses: list[np.ndarray], reach: float) -> list[Candidate]:
    few, many = telling(query.facets, 400), telling(query.facets, 2000)
    rough = _distinct([_rough(prior, few, pose, reach) for pose in poses])
    rough = [fit for fit in rough if fit.inliers.mean() >= max(CLOSE_RUN * rough[0].inliers.mean(), ENOUGH - 0.15)]
    fits = _distinct([register(prior, many, fit.pose, (NEAR,), 300_000) for fit in rough])
    return [Candidate(with_poles(prior, query, fit), seen_through(prior, query, fit.pose)) for fit in fits]


def _merit(candidate: Candidate) -> float:
    return float(GAPS * candidate.fit.inliers.mean() - candidate.through)


def place(
    prior: PriorMap, search: Search, query: Query, region: Region | None, height: float | None, held: np.ndarray | None
) -> Placing:
    """`height` chooses among floors, if one is near it. The pose that is `held` always competes."""
    poses, cell, complete = search.places(query, region)
    poses += [] if held is None else [held]
    poses = [pose for pose in poses if height is not None and abs(pose[2, 3] - height) < FLOORS_APART] or poses
    reach = max(1.5 * cell, 0.5)
    if not (candidates := _refined(prior, query, poses, reach)):
        return Placing(None)
    leader = max(candidates, key=_merit).fit.pose
    others = _refined(prior, query, [rigid(None, (0, 0, rise)) @ leader for rise in RISES], reach)
    candidates += [new for new in others if not any(same_place(new.fit.pose, old.fit.pose) for old in candidates)]
    best = max(candidates, key=_merit)
    if best.fit.inliers.mean() < ENOUGH or best.through > CONTRADICTED:
        return Placing(None)
    if best.fit.facing < PINNED or not complete:
        return Placing(None, ambiguous=True)
    needed = CLEAR + UNEXPLAINED * (1 - float(best.fit.inliers.mean()))
    lead = min((evidence(best, rival) / needed for rival in candidates if rival is not best), default=1.0)
    return Placing(best.fit, lead < 1, lead)
