"""One scan against the map: searches as often as the moving estimate requires, and gives the normal equations."""

from __future__ import annotations

import math
from functools import partial
from typing import Callable

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import ON_PLANE, ON_POINT, UNMATCHED, Clouds, Statistics
from genz_lio.core.inertial.sweep import Sweep
from genz_lio.core.map.records import MOST_WAITING
from genz_lio.core.map.voxel_map import VoxelMap
from genz_lio.core.matching.candidates import Candidates, find_candidates
from genz_lio.core.matching.landmarks import on_landmarks
from genz_lio.core.matching.match import MATCH
from genz_lio.core.matching.patches import patches
from genz_lio.core.matching.residuals import NormalEquations, linearise
from genz_lio.core.matching.search import VISIT, search
from genz_lio.core.state import State
from genz_lio.geometry import apply

CANDIDATES_HOLD = 0.1  # of the root size: the motion over which a point's candidate voxels are kept
LEAST_TESTED = 50  # points over planes needed to say that a scan disagrees with the map
CHANCE_PLANES = 0.01  # of the matches: so few lie on flat bits of bushes by chance, and would outweigh all the rest
SAMPLES = 30  # points by which the scan's movement between iterations is measured
_NEVER = np.full((1, 3), np.inf)


def _moved(before: np.ndarray, after: np.ndarray) -> float:
    return float(np.abs(after - before).sum()) / max(len(after), 1)


class Matcher:
    def __init__(
        self, clouds: Clouds, sweep: Sweep, statistics: Statistics, voxel_map: VoxelMap, config: Config
    ) -> None:
        """`statistics` gives the typical range of the clouds' points, and their voxel size."""
        self.sweep, self.scale, self._statistics = sweep, statistics.scale, statistics
        self.matches = np.zeros(len(clouds.matches), MATCH)
        self.matches["suspect"] = clouds.sparse.suspect
        self._dense, self._cloud, self._labels = clouds
        self._map, self._config = voxel_map, config
        self._candidates: Candidates | None = None
        self._looked_up_at = self._searched_at = _NEVER
        self._searched_with = math.inf

    def point_sigma(self, covariance: np.ndarray) -> float:
        """How far, in metres, a 6x6 pose covariance lets a typical point stray."""
        variances = covariance.diagonal().tolist()
        return math.sqrt(max(variances[:3]) + max(variances[3:]) * self.scale**2)

    def linearise(self, state: State, covariance: np.ndarray) -> Callable[[np.ndarray], NormalEquations]:
        """The normal equations at a state. The 6x6 covariance of the points' twist widens the gates."""
        cloud = self.sweep.straightened(self._cloud, state)
        pose = self.sweep.map_from_lidar(state)
        samples = apply(pose, cloud.points[:: len(cloud.points) // SAMPLES + 1])
        sigma, rematch = self.point_sigma(covariance), self._config.update.rematch * self.scale
        hold = CANDIDATES_HOLD * self._map.root_size if rematch else 0.0
        if self._candidates is None:
            self._describe(cloud.points, pose)
        if self._candidates is None or _moved(self._looked_up_at, samples) >= hold:
            self._candidates = find_candidates(cloud.points, pose, self._map, self._config.search.candidates)
            self._looked_up_at = samples
        if abs(self._searched_with - sigma) >= rematch or _moved(self._searched_at, samples) >= rematch:
            pools = self._map.roots, self._map.cells, self._map.blocks
            visits = np.empty(MOST_WAITING, VISIT)
            search(cloud.points, pose, covariance, *self._candidates, *pools, self._map.settings, visits, self.matches)
            self._searched_at, self._searched_with = samples, sigma
            kinds = self.matches["kind"]
            if self._config.update.beam_aware and np.sum(kinds == ON_PLANE) < CHANCE_PLANES * np.count_nonzero(kinds):
                kinds[kinds == ON_PLANE] = UNMATCHED
        return partial(linearise, cloud, self.matches, pose, self._map.settings)

    def overlap(self) -> float:
        """The share of the points that found a match, of those that were searched for with both metrics."""
        kinds = self.matches["kind"][self.matches["suspect"] == 0]
        telling = self._config.update.point_to_point and len(kinds) >= LEAST_TESTED
        return np.count_nonzero(kinds) / len(kinds) if telling else 1.0

    def statistics(self) -> Statistics:
        """Labels the clouds' points by their matches, and counts them."""
        self._labels[:] = self.matches["kind"]
        counts = np.bincount(self._labels, minlength=3).tolist()
        tested = counts[ON_PLANE] + int(np.count_nonzero(self.matches["outlier"]))
        inlier_ratio = counts[ON_PLANE] / tested if tested >= LEAST_TESTED else 1.0
        return self._statistics._replace(
            plane_matches=counts[ON_PLANE], point_matches=counts[ON_POINT], agreement=inlier_ratio
        )

    def _describe(self, points: np.ndarray, pose: np.ndarray) -> None:
        """Notes what the scan itself shows round each point."""
        self.matches["landmark"] = on_landmarks(points, pose)
        if self._config.search.patches:
            self.matches["patch"] = patches(self._cloud.points, self._dense, self._statistics.voxel_size, pose)
