"""Casts rays at fixed surfaces, at glass and mirrors, and at bodies that move."""

from __future__ import annotations

from typing import Callable, NamedTuple, Sequence

import numpy as np

from genz_lio.jit import kernel
from genz_lio.libraries import open3d as o3d

MARGIN = 0.01  # m round a mesh, for the rounding of the rays
MIRRORED_BY_GLASS = 0.2  # of the rays; the others pass through and are lost


class Mover(NamedTuple):
    """A body that moves without turning."""

    triangles: np.ndarray  # (n, 3, 3), about its origin
    position: Callable[[np.ndarray], np.ndarray]  # (n,) times to (n, 3) places of its origin


@kernel
def _list_crossing(
    origins: np.ndarray, rays: np.ndarray, ranges: np.ndarray, bounds: np.ndarray, found: np.ndarray
) -> int:
    """Lists column and beam of the rays from the columns' `origins` that enter a box within their range."""
    count = 0
    for column in range(rays.shape[0]):
        for beam in range(rays.shape[1]):
            enters, leaves = 0.0, ranges[column, beam]
            for axis in range(3):
                per_metre = 1 / (rays[column, beam, 3 + axis] + 1e-20)
                low = (bounds[0, axis] - origins[column, axis]) * per_metre
                high = (bounds[1, axis] - origins[column, axis]) * per_metre
                enters, leaves = max(enters, min(low, high)), min(leaves, max(low, high))
            found[0, count], found[1, count] = column, beam
            count += enters <= leaves
    return count


def _crossing(origins: np.ndarray, rays: np.ndarray, ranges: np.ndarray, bounds: np.ndarray) -> np.ndarray:
    """(2, n) columns and beams. Casting only those is much quicker."""
    found = np.empty((2, ranges.size), np.int64)
    return found[:, : _list_crossing(origins, rays, ranges, bounds, found)]


class Mesh:
    def __init__(self, surfaces: Sequence[np.ndarray]) -> None:
        vertices = np.concatenate(surfaces).reshape(-1, 3).astype(np.float32)
        self.bounds = np.array((vertices.min(axis=0) - MARGIN, vertices.max(axis=0) + MARGIN))
        self._scene = o3d.t.geometry.RaycastingScene()
        self._scene.add_triangles(vertices, np.arange(len(vertices), dtype=np.uint32).reshape(-1, 3))

    def cast(self, rays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The ranges, infinite for a miss, and the normals for (..., 6) origins and directions."""
        hits = self._scene.cast_rays(o3d.core.Tensor.from_numpy(np.ascontiguousarray(rays, np.float32)))
        return hits["t_hit"].numpy(), hits["primitive_normals"].numpy()

    def nearest_normals(self, points: np.ndarray) -> np.ndarray:
        return self._scene.compute_closest_points(points.astype(np.float32))["primitive_normals"].numpy()

    def distances(self, points: np.ndarray) -> np.ndarray:
        return self._scene.compute_distance(points.astype(np.float32)).numpy()


class World:
    def __init__(self, fixed: Mesh, movers: Sequence[Mover], panes: Sequence[tuple[np.ndarray, float]]) -> None:
        """Each of `panes` is triangles, and the share of the rays that they mirror."""
        self.fixed = fixed
        self._movers = [(Mesh([mover.triangles]), mover.position) for mover in movers]
        self._panes = [(Mesh([triangles]), share) for triangles, share in panes]

    def cast(self, rays: np.ndarray, times: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """As `Mesh.cast`, for (columns, beams, 6) rays whose columns are fired at `times`."""
        ranges, normals = self.fixed.cast(rays)
        for mesh, position in self._movers:
            origins = (rays[:, 0, :3] - position(times)).astype(np.float32)
            columns, beams = _crossing(origins, rays, ranges, mesh.bounds)
            if len(columns):
                reached, facing = mesh.cast(np.hstack((origins[columns], rays[columns, beams, 3:])))
                nearer = reached < ranges[columns, beams]
                where = columns[nearer], beams[nearer]
                ranges[where], normals[where] = reached[nearer], facing[nearer]
        for mesh, share in self._panes:
            reached, facing = mesh.cast(rays)
            hit = reached < ranges
            if hit.any():
                beyond = self._mirrored(rays[hit], reached[hit, None], facing[hit])
                ranges[hit] = np.where(rng.random(len(beyond)) < share, reached[hit] + beyond, np.inf)
        return ranges, normals

    def _mirrored(self, rays: np.ndarray, ranges: np.ndarray, normals: np.ndarray) -> np.ndarray:
        origins, directions = rays[:, :3], rays[:, 3:]
        turned = directions - 2 * (directions * normals).sum(axis=1, keepdims=True) * normals
        return self.fixed.cast(np.hstack((origins + ranges * directions, turned)))[0]
