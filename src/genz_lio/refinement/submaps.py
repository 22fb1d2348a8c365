"""Cuts a route into submaps, and hands their clouds to `places`."""

from __future__ import annotations

from functools import lru_cache
from typing import Callable, NamedTuple

import numpy as np

from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.geometry import apply
from genz_lio.places.prior_map import PriorMap
from genz_lio.places.query import MOST_POINTS, Keyframe, Query
from genz_lio.refinement.keyframes import Keyframes
from genz_lio.surfaces.sight import view_of

SPAN, SHORTEST, LONGEST = 1.5, 5.0, 25.0  # of a submap, as a multiple of the median range; and in metres
MOST_IN_QUERY, MOST_CACHED = 12, 600  # keyframes
ROOM = 5.0  # m of median range, for which the cells of `places` are sized. A wider scene is shrunk to that.
GREATEST_UNIT = 3.0
SAME_VIEW = 0.15  # of the shortest span: a map needs only one keyframe of those so near each other


def unit_of(scales: np.ndarray) -> np.ndarray:
    """The metres that stand for one in `places`, at those median ranges."""
    return np.clip(scales / ROOM, 1, GREATEST_UNIT)


class Submaps(NamedTuple):
    """A submap's node in the graph is its last keyframe."""

    keyframes: Keyframes
    rows: np.ndarray  # (m,) of those keyframes
    spans: np.ndarray  # (m,) m
    points: Callable[[int], np.ndarray]  # a keyframe's, thinned

    @classmethod
    def of(cls, keyframes: Keyframes) -> Submaps:
        spans, travelled = np.clip(SPAN * keyframes.scales, SHORTEST, LONGEST), keyframes.travelled
        ends, begun = np.diff(keyframes.pieces, append=-1) != 0, 0.0
        for row in range(len(ends)):
            if ends[row] or travelled[row] > begun + spans[row]:
                ends[row], begun = True, travelled[row]

        @lru_cache(maxsize=MOST_CACHED)
        def points(row: int) -> np.ndarray:
            cloud = keyframes.clouds[row]()[:, :3]
            return cloud[np.random.default_rng(row).permutation(len(cloud))[:MOST_POINTS]].astype(np.float32)

        return cls(keyframes, np.flatnonzero(ends), spans[ends], points)

    def members(self, node: int) -> np.ndarray:
        return np.arange(self.rows[node - 1] + 1 if node else 0, self.rows[node] + 1)

    def unit(self, node: int) -> float:
        return float(np.median(unit_of(self.keyframes.scales[self.members(node)])))

    def query(self, node: int, pose: np.ndarray, unit: float) -> Query:
        """With the node at that pose."""
        rows = self.members(node)[::-1]
        rows = rows[:: (len(rows) - 1) // MOST_IN_QUERY + 1][::-1]
        poses = shrunk(self._placed(rows, pose), unit)
        clouds = [self.points(row) / unit for row in rows]
        return Query.of([Keyframe(view_of(cloud, at), apply(at, cloud)) for cloud, at in zip(clouds, poses)])

    def map(self, nodes: np.ndarray, poses: np.ndarray, unit: float) -> PriorMap | None:
        """Of some nodes at their poses, unless they show hardly any surface. Of several passes, the first counts."""
        seen, parts = set(), []
        for node, pose in zip(nodes, poses):
            rows = self.members(node)
            for row, at in zip(rows, self._placed(rows, pose)):
                view = (*at[:3, 3] // (SAME_VIEW * SHORTEST * unit), *np.round(at[:3, 0]))
                if view not in seen:
                    seen.add(view)
                    parts.append((apply(at, self.points(row)) / unit).astype(np.float32))
        try:
            return PriorMap(np.concatenate(parts), EventLog(), level=True)
        except InputError:
            return None

    def _placed(self, rows: np.ndarray, pose: np.ndarray) -> np.ndarray:
        """The poses of keyframes, with the last one at that pose."""
        return pose @ np.linalg.inv(self.keyframes.poses[rows[-1]]) @ self.keyframes.poses[rows]


def shrunk(poses: np.ndarray, unit: float) -> np.ndarray:
    """(..., 4, 4) poses with their positions in that unit."""
    result = poses.copy()
    result[..., :3, 3] /= unit
    return result
