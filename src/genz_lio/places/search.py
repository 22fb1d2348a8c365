"""Every place at which the query's walls lie on the map's.

Feature matching with RANSAC gives one answer, and cannot say that there are two. Gravity leaves only a position and a
heading, so all are tried: each piece of wall votes for the positions that put it on a wall that faces the same way.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from genz_lio.core.map.index import distinct_keys
from genz_lio.geometry import apply, matrix_from_quaternion, rigid
from genz_lio.jit import kernel
from genz_lio.places.prior_map import FLAT, Facets, PriorMap, facets_of, ranges
from genz_lio.places.query import Query

CELLS = 0.125, 0.25, 0.5, 1.0  # m; the one is taken of which about RESOLUTION span the query's radius
RESOLUTION, REACH, SIDE = 20, 96, 448  # cells; from the robot; and along a square of positions that is voted on
FACINGS, SECTORS = 12, 8  # of walls, over half a turn; and of headings, each of which keeps its own best
MOST_VOTERS, LEAST_VOTERS = 300, 12
RIVAL = 0.65  # of the most votes
ROUGH = 0.4  # the greatest thickness of a map's wall, which drift has blurred
MOST_PLACES, MOST_FLOORS = 24, 5
FLOORS_APART = 1.5  # m


class Region(NamedTuple):
    position: np.ndarray  # (3,)
    yaw: float
    metres: float
    radians: float

    def holds(self, x: np.ndarray, y: np.ndarray, yaw: np.ndarray) -> np.ndarray:
        near = np.hypot(x - self.position[0], y - self.position[1]) < self.metres
        return near & (np.cos(yaw - self.yaw) > math.cos(self.radians))


class Places(NamedTuple):
    poses: list[np.ndarray]  # level_from_query, the likeliest first
    cell: float  # m by which they may be off
    complete: bool  # no place that was left out comes near the best


def turned(yaw: float, position: np.ndarray) -> np.ndarray:
    return rigid(matrix_from_quaternion([0, 0, math.sin(yaw / 2), math.cos(yaw / 2)]), position)


def _walls(facets: Facets, cell: float, thickness: float = FLAT) -> np.ndarray:
    """(n, 3): x and y in cells and the facing in radians, once for each cell and facing."""
    upright = facets.upright(thickness)
    points, facings = facets.points[upright, :2] / cell, np.arctan2(*facets.normals[upright, 1::-1].T) % math.pi
    keys = np.floor(np.column_stack((points, facings * (FACINGS / math.pi)))).astype(np.int32)
    distinct, rows = distinct_keys(keys)
    chosen = np.empty(len(distinct), np.int64)
    chosen[rows] = np.arange(len(rows))
    return np.column_stack((points[chosen], facings[chosen]))


def _widened(walls: np.ndarray) -> np.ndarray:
    """(n, 3) whole numbers: the two nearest cells along each axis, and facings likewise."""
    nearest = np.floor(walls * (1, 1, FACINGS / math.pi) - 0.5).astype(np.int32)
    keys = (nearest[:, None] + np.indices((2, 2, 2), np.int32).reshape(3, -1).T).reshape(-1, 3)
    keys[:, 2] %= FACINGS
    return distinct_keys(np.ascontiguousarray(keys))[0]


@kernel
def _vote(
    voters: np.ndarray,
    headings: np.ndarray,
    starts: np.ndarray,
    walls: np.ndarray,
    width: int,
    votes: np.ndarray,
    best: np.ndarray,
) -> None:
    """`walls` index `votes`, a grid of rows `width` long, and are sorted by facing. `best` takes votes and heading."""
    for number in range(len(headings)):
        yaw, sector = headings[number], number * len(best) // len(headings)
        cosine, sine = math.cos(yaw), math.sin(yaw)
        for i in range(len(voters)):
            x, y = cosine * voters[i, 0] - sine * voters[i, 1], sine * voters[i, 0] + cosine * voters[i, 1]
            shift = int(np.floor(x + 0.5)) * width + int(np.floor(y + 0.5))
            facing = int((voters[i, 2] + yaw) * (FACINGS / math.pi)) % FACINGS
            for k in range(starts[facing], starts[facing + 1]):
                votes[np.uint64(walls[k] - shift)] += 1
        for place in range(len(votes)):
            best[sector, place] = max(best[sector, place], votes[place] << 12 | number)
            votes[place] = 0


class Search:
    def __init__(self, prior: PriorMap) -> None:
        self._prior = prior
        self._walls: dict[float, np.ndarray] = {}

    def places(self, query: Query, region: Region | None) -> Places:
        upright = query.facets.points[query.facets.upright()]
        sample = upright if len(upright) > 10 * LEAST_VOTERS else query.facets.points
        radius = float(np.percentile(np.hypot(*sample[:, :2].T), 70))
        cell = min(CELLS, key=lambda size: abs(math.log(size * RESOLUTION / (radius + 1e-3))))
        facets = query.facets if cell < 0.3 else facets_of(query.returns, 0.7 * cell)  # far walls are sparsely hit
        voters = _walls(facets, cell)
        voters = np.random.default_rng(0).permutation(voters[np.hypot(*voters[:, :2].T) < REACH - 2])[:MOST_VOTERS]
        if len(voters) < LEAST_VOTERS:
            return Places([], cell, False)
        peaks = self._peaks(voters, cell, region)
        sample, poses = facets.thinned(300), []
        for _, x, y, yaw in peaks[:MOST_PLACES]:
            poses += self._floors(sample, turned(yaw, np.array([x, y, 0])), cell)
        return Places(poses, cell, len(peaks) <= MOST_PLACES or peaks[-1][0] < 0.95 * peaks[0][0])

    def _peaks(self, voters: np.ndarray, cell: float, region: Region | None) -> list[np.ndarray]:
        """Votes, x, y and yaw of the best places that lie apart: one more than MOST_PLACES, at the most."""
        if cell not in self._walls:
            self._walls[cell] = _widened(_walls(self._prior.surfels, cell, ROUGH))
        walls, reach = self._walls[cell], int(np.hypot(*voters[:, :2].T).max()) + 2
        if region:
            walls = walls[np.hypot(*(walls[:, :2] - region.position[:2] / cell).T) < reach + region.metres / cell + 2]
        turns = 2 * math.pi * max(np.percentile(np.hypot(*voters[:, :2].T), 70), RESOLUTION / 2)
        headings = np.linspace(0, 2 * math.pi, int(turns), endpoint=False)
        first = walls[:, :2].min(axis=0, initial=1 << 30) - reach
        squares = [(walls[:, :2] - first + (x, y)) // SIDE for x in (-reach, reach) for y in (-reach, reach)]
        found, most = [np.empty((0, 4))], 0.0
        for key in np.unique(np.concatenate(squares) @ (1 << 20, 1)).tolist():
            rows = _in_square(walls, first + np.multiply(divmod(key, 1 << 20), SIDE), voters, headings, reach)
            rows[:, 1:3] = (rows[:, 1:3] + 0.5) * cell
            found.append(rows[region.holds(*rows.T[1:])] if region else rows)
            most = max(most, found[-1][:, 0].max(initial=0))
            found[-1] = found[-1][found[-1][:, 0] >= RIVAL * most]
        rows = np.concatenate(found)
        peaks: list[np.ndarray] = []
        rows = rows[rows[:, 0] >= RIVAL * most]
        while len(rows) and len(peaks) <= MOST_PLACES:
            peaks.append(rows[rows[:, 0].argmax()])
            rows = rows[~Region(peaks[-1][1:], peaks[-1][3], 4 * cell, 0.3).holds(*rows.T[1:])]
        return peaks

    def _floors(self, sample: Facets, pose: np.ndarray, cell: float) -> list[np.ndarray]:
        """The pose at each height at which the query's surfaces meet the map's of the same slope."""
        points = apply(pose, sample.points)
        near, size = self._prior.columns(points), (2 * cell, 2 * cell, max(cell / 2, 0.1))

        def keys(where: np.ndarray, normals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            x, y, z = np.floor((where - pose[:3, 3]) / size).astype(np.int64).T
            return ((x * 4096 + y) * 2 + (np.abs(normals[:, 2]) > 0.7)) << 22, z + (1 << 21)

        mapped, (columns, heights) = np.unique(np.add(*keys(near.points, near.normals))), keys(points, sample.normals)
        starts, ends = np.searchsorted(mapped, columns), np.searchsorted(mapped, columns + (1 << 22))
        rises = mapped[ranges(starts, ends)] - np.repeat(columns + heights, ends - starts)
        if not len(rises):
            return []
        votes = np.convolve(np.bincount(rises - rises.min()), (1, 2, 1))[1:-1]
        poses: list[np.ndarray] = []
        least, apart = RIVAL * votes.max(), round(FLOORS_APART / size[2])
        while votes.max() >= least and len(poses) < MOST_FLOORS:
            best = int(votes.argmax())
            poses.append(rigid(None, (0, 0, (best + rises.min()) * size[2])) @ pose)
            votes[max(best - apart, 0) : best + apart + 1] = 0
        return poses


def _in_square(
    walls: np.ndarray, corner: np.ndarray, voters: np.ndarray, headings: np.ndarray, reach: int
) -> np.ndarray:
    """(n, 4) votes, x and y in cells, and yaw, for the positions in one square that get a third of the votes."""
    walls = walls[((walls[:, :2] >= corner - reach) & (walls[:, :2] < corner + SIDE + reach)).all(axis=1)]
    if not len(walls):
        return np.empty((0, 4))
    first = walls[:, :2].min(axis=0) - reach
    length, width = (walls[:, :2].max(axis=0) + reach + 1 - first).tolist()
    keys = np.sort(walls[:, 2].astype(np.int64) << 32 | (walls[:, :2] - first) @ (width, 1))
    starts, best = np.searchsorted(keys, np.arange(FACINGS + 1) << 32), np.zeros((SECTORS, length * width), np.int32)
    _vote(voters, headings, starts, keys.astype(np.int32), width, np.zeros(length * width, np.int16), best)
    sectors, places = np.nonzero(best >= len(voters) // 3 << 12)
    cells, codes = np.column_stack(np.divmod(places, width)) + first, best[sectors, places]
    rows = np.column_stack((codes >> 12, cells, headings[codes & 4095]))
    return rows[((cells >= corner) & (cells < corner + SIDE)).all(axis=1)]
