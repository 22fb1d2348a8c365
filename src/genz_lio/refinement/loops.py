"""Finds where a route meets itself, or another walk, by the search and the registration that localisation uses."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial.transform import Rotation

from genz_lio.geometry import inverse, level_alignment, rigid
from genz_lio.places.placing import CONTRADICTED, ENOUGH, place, telling
from genz_lio.places.prior_map import PriorMap
from genz_lio.places.query import Query
from genz_lio.places.registration import MAP_ERROR, NEAR, Fit, information_of, refine, seen_through
from genz_lio.places.search import Region, Search
from genz_lio.refinement.graph import Edge, Graph
from genz_lio.refinement.keyframes import Keyframes, Progress, drift_between
from genz_lio.refinement.submaps import Submaps, shrunk

IMPLAUSIBLE = 22.5  # chi-square with six degrees of freedom, at 99.9%
DEVIATIONS = IMPLAUSIBLE**0.5
RECENT = 3.0  # spans of route behind a submap, which are its neighbours and no revisit
OVERLAP, CONTEXT = 0.7, 1.7  # spans between two submaps that may share a view; and to those that fill a map round it
LEEWAY = np.diag(np.repeat((0.04, 0.004), 3) ** 2)  # m² and rad² by which two submaps of one place may differ
SPACING = 3  # submaps from one loop to the next, at least. The adjustment joins what lies between.
SOLVES = 100  # of the graph for loops that change little, so that the time grows linearly
SURE = 0.6  # m within which a predicted place needs no search


class Match(NamedTuple):
    pose: np.ndarray  # of a submap's node, in the map's world
    information: np.ndarray  # 6x6


def _match(prior: PriorMap, query: Query, fit: Fit, pose: np.ndarray, unit: float) -> Match:
    """`pose` is that of the node in the query."""
    found = shrunk(prior.file_from_level @ fit.pose @ rigid(pose[:3, :3]), 1 / unit)
    information = information_of(fit, query)
    information = np.linalg.solve(np.eye(6) + information @ MAP_ERROR, information)
    lengths = np.repeat((unit, 1.0), 3)
    return Match(found, (information + information.T) / 2 / np.outer(lengths, lengths))


def _squared_error(match: Match, pose: np.ndarray, covariance: np.ndarray) -> float:
    """Of a match from the pose that was expected, along every direction.

    A wrong heading swings the pose along an arc, and the covariance holds only its tangent. After a gap of both sensors
    that heading may be half a turn off, so the arc's second-order term is added.
    """
    arc = np.trace(covariance[:3, :3]) * min(np.trace(covariance[3:, 3:]), 1) / 2
    covariance = covariance + np.diag(np.repeat((arc, 0), 3))
    turn = Rotation.from_matrix(match.pose[:3, :3] @ pose[:3, :3].T).as_rotvec()
    error = np.append((match.pose - pose)[:3, 3], turn)
    return float(error @ np.linalg.solve(covariance + LEEWAY, error))


def _registered(prior: PriorMap, query: Query, covariance: np.ndarray, unit: float) -> Fit | None:
    """If the place is in doubt, it must be the only one that fits of all that the covariance allows."""
    expected = inverse(prior.file_from_level) @ rigid(None, query.position)
    reach = DEVIATIONS * np.linalg.eigvalsh(covariance[:3, :3])[-1] ** 0.5 / unit
    turn = min(DEVIATIONS * np.trace((covariance + LEEWAY)[3:, 3:]) ** 0.5, np.pi)
    if reach < SURE:
        fit = refine(prior, telling(query.facets, 2000), expected, reach + NEAR / 2, turn)
        return fit if fit.inliers.mean() > ENOUGH and seen_through(prior, query, fit.pose) < CONTRADICTED else None
    region = Region(expected[:3, 3], 0.0, reach + 1, min(turn + 0.1, np.pi))
    height = expected[2, 3] if DEVIATIONS * covariance[2, 2] ** 0.5 < unit else None
    placing = place(prior, Search(prior), query, region, height, expected)
    return None if placing.ambiguous else placing.fit


def groups(keyframes: Keyframes, loops: Sequence[Edge]) -> np.ndarray:
    """(n,): one number for the keyframes of all the pieces that loops have joined."""
    pairs = keyframes.pieces[np.array([loop[:2] for loop in loops], int).reshape(-1, 2)].T
    links = coo_matrix((np.ones(len(loops)), tuple(pairs)), (keyframes.pieces[-1] + 1,) * 2)
    return connected_components(links, directed=False)[1][keyframes.pieces]


def _loops_at(submaps: Submaps, graph: Graph, covariances: np.ndarray, node: int) -> list[Edge]:
    """At most one with each group of pieces."""
    keyframes, rows, span = submaps.keyframes, submaps.rows[:node], submaps.spans[node]
    pose, unit, row = graph.poses[node], submaps.unit(node), submaps.rows[node]
    ways = (pose - graph.poses[:node])[:, :3, 3]
    doubts = DEVIATIONS**2 * covariances[:node, :3, :3]
    thin = np.diag((1, 1, 0.25)) ** 2  # a view reaches less far up and down

    def within(spans: float) -> np.ndarray:
        reach = np.linalg.inv(2 * (doubts + (spans * span) ** 2 / 2 * thin))
        return np.einsum("ni,nij,nj->n", ways, reach, ways) < 1

    behind = keyframes.travelled[row] - keyframes.travelled[rows] > RECENT * span
    earlier = behind | (keyframes.pieces[rows] != keyframes.pieces[row])
    joined, loops = groups(keyframes, graph.loops)[rows], []
    for group in np.unique(joined[earlier & within(OVERLAP)]):
        nodes = np.flatnonzero(earlier & (joined == group) & within(CONTEXT))
        if not (prior := submaps.map(nodes, graph.poses[nodes], unit)):
            continue
        query, nearest = submaps.query(node, pose, unit), nodes[np.linalg.norm(ways[nodes], axis=1).argmin()]
        if not (fit := _registered(prior, query, covariances[nearest], unit)):
            continue
        match = _match(prior, query, fit, pose, unit)
        partner = nodes[np.linalg.norm((match.pose - graph.poses[nodes])[:, :3, 3], axis=1).argmin()]
        if _squared_error(match, pose, covariances[partner]) < IMPLAUSIBLE:
            loops.append(Edge.of(rows[partner], row, (graph.poses[partner], match.pose), match.information))
    return loops


def closed(keyframes: Keyframes, loops: Sequence[Edge], first: int, progress: Progress) -> Graph:
    """The graph of the submaps, with the given loops and those of the keyframes from `first` on.

    Each loop narrows the uncertainty that the next one must agree with. In the end, those that the others contradict
    are left out.
    """
    submaps = Submaps.of(keyframes)
    graph = Graph(keyframes, submaps.rows, loops)
    graph.optimise()
    errors, count, due, unsolved = graph.errors(), len(submaps.rows), 0, 0
    for node in range(submaps.rows.searchsorted(first), count):
        progress("submaps to search for loops", node, count)
        if node < due or not (found := _loops_at(submaps, graph, graph.covariances(errors, node), node)):
            continue
        graph.loops += found
        due, unsolved = node + SPACING, unsolved + SPACING
        if unsolved * SOLVES > count or max(graph.miss(loop) for loop in found) > NEAR / 2:
            graph.optimise(3)
            errors, unsolved = graph.errors(), 0
    graph.optimise()
    while graph.loops and (squared := graph.loop_errors()).max() > IMPLAUSIBLE:
        del graph.loops[int(squared.argmax())]
        graph.optimise()
    return graph


def meeting(keyframes: Keyframes, graph: Graph, walk: Keyframes, progress: Progress) -> tuple[np.ndarray, Edge] | None:
    """Where another walk lies, as world_from_walk, and the loop that says so, numbered as if the walk followed.

    Nothing hints at the place. So two submaps must each fit one place alone, and agree as their odometry allows.
    """
    mapped, submaps = Submaps.of(keyframes), Submaps.of(walk)
    joined = groups(keyframes, graph.loops)[mapped.rows]
    nodes = np.flatnonzero(joined == np.bincount(joined).argmax())
    unit = float(np.median([submaps.unit(node) for node in range(len(submaps.rows))]))
    if not (prior := mapped.map(nodes, graph.poses[nodes], unit)):
        return None
    search = Search(prior)
    hits: list[tuple[int, np.ndarray]] = []
    for node, row in enumerate(submaps.rows):
        progress("submaps of another walk to place", node, len(submaps.rows))
        pose = walk.poses[row]
        placing = place(prior, search, query := submaps.query(node, pose, unit), None, None, None)
        if placing.ambiguous or not placing.fit:
            continue
        match = _match(prior, query, placing.fit, pose, unit)
        for earlier, world_from_walk in hits:
            turn = np.kron(np.eye(2), world_from_walk[:3, :3])
            covariance = 2 * turn @ (drift_between(walk, earlier, row) + LEEWAY) @ turn.T  # the map has drifted too
            if _squared_error(match, world_from_walk @ pose, covariance) < IMPLAUSIBLE:
                partner = nodes[np.linalg.norm((match.pose - graph.poses[nodes])[:, :3, 3], axis=1).argmin()]
                poses = graph.poses[partner], match.pose
                loop = Edge.of(mapped.rows[partner], len(keyframes.poses) + row, poses, match.information)
                return level_alignment(match.pose, pose), loop
        hits.append((row, match.pose @ inverse(pose)))
    return None
