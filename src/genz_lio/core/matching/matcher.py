"""One scan against the map: searches as often as the moving estimate requires, and gives the normal equations."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import ON_PLANE, ON_POINT, Clouds
from genz_lio.core.map.voxel_map import VoxelMap
from genz_lio.core.matching.candidates import Candidates, find_candidates
from genz_lio.core.matching.match import MATCH
from genz_lio.core.matching.residuals import NormalEquations, linearise
from genz_lio.core.matching.search import MOST_VISITS, VISIT, search
from genz_lio.core.matching.vertical import on_vertical_structure
from genz_lio.core.state import State

CANDIDATES_HOLD = 0.1  # of the root size: the motion over which a point's candidate voxels are kept
LEAST_TESTED = 50  # points over planes needed to say that a scan disagrees with the map
_NEVER = np.empty((4, 4))


class Matcher:
    def __init__(
        self, clouds: Clouds, scale: float, voxel_map: VoxelMap, imu_from_lidar: np.ndarray, config: Config
    ) -> None:
        """`scale` is the typical range of the clouds' points."""
        points, self._labels, self.scale = clouds.sparse, clouds.matches, scale
        self.spin_axis = imu_from_lidar[:3, 2]
        self.matches = np.zeros(len(points), MATCH)
        self._points, self._map, self._imu_from_lidar, self._config = points, voxel_map, imu_from_lidar, config
        self._candidates: Candidates | None = None
        self._looked_up_at = self._searched_at = _NEVER
        self._searched_with = math.inf

    def point_sigma(self, covariance: np.ndarray) -> float:
        """How far, in metres, a 6x6 pose covariance lets a typical point stray."""
        variances = np.diagonal(covariance).tolist()
        return math.sqrt(max(variances[:3]) + max(variances[3:]) * self.scale**2)

    def linearise(self, state: State, covariance: np.ndarray) -> NormalEquations:
        """The normal equations at a state whose world-side pose covariance widens the gates."""
        pose, voxel_map, point_sigma = (
            state.world_from_imu @ self._imu_from_lidar,
            self._map,
            self.point_sigma(covariance),
        )
        rematch = self._config.update.rematch * self.scale
        hold = CANDIDATES_HOLD * voxel_map.root_size if rematch else 0.0
        if self._candidates is None:
            self.matches["vertical"] = on_vertical_structure(self._points, pose)
        if self._candidates is None or self._moved(self._looked_up_at, pose) >= hold:
            self._candidates = find_candidates(self._points, pose, voxel_map, self._config.search.candidates)
            self._looked_up_at = pose
        if max(self._moved(self._searched_at, pose), abs(self._searched_with - point_sigma)) >= rematch:
            pools = voxel_map.roots, voxel_map.cells, voxel_map.blocks
            visits = np.empty(MOST_VISITS, VISIT)
            search(self._points, pose, covariance, *self._candidates, *pools, voxel_map.settings, visits, self.matches)
            self._searched_at, self._searched_with = pose, point_sigma
        return linearise(self._points, self.matches, state, self._imu_from_lidar, voxel_map.settings)

    def statistics(self) -> dict[str, float]:
        """Labels the clouds' points by their matches, and counts them."""
        self._labels[:] = self.matches["kind"]
        counts = np.bincount(self._labels, minlength=3).tolist()
        tested = counts[ON_PLANE] + int(np.count_nonzero(self.matches["outlier"]))
        inlier_ratio = counts[ON_PLANE] / tested if tested >= LEAST_TESTED else 1.0
        return {"plane_matches": counts[ON_PLANE], "point_matches": counts[ON_POINT], "agreement": inlier_ratio}

    def _moved(self, before: np.ndarray, after: np.ndarray) -> float:
        if before is _NEVER:
            return math.inf
        change = np.abs(after[:3] - before[:3])
        return float(change[:, 3].max() + change[:, :3].max() * self.scale)
