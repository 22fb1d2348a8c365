"""Bi-resolution voxelization with Open3D."""

from __future__ import annotations

from typing import Any, Callable

import numpy as np

from genz_lio.core.data import Cloud, Clouds
from genz_lio.libraries import open3d as o3d

SURPLUS = 4  # dense points for each that the update takes, beyond which they are thinned first
FAVOUR = 4.0  # times as readily, at most, a telling point is kept as another
Telling = Callable[[np.ndarray], np.ndarray]  # marks those of (n, 3) points that say most about the pose


def _unpacked(cloud: Any) -> Cloud:
    points, colours = np.array(cloud.points), np.asarray(cloud.colors)
    return Cloud(points, colours[:, 0].astype(np.float32), colours[:, 1].copy(), colours[:, 2] > 0.5)


def _thinned(cloud: Cloud, most: int, telling: Telling | None) -> Cloud:
    if len(cloud.points) <= most:
        return cloud
    weights = np.ones(len(cloud.points))
    if telling:
        weights[telling(cloud.points)] = min(FAVOUR, len(weights) / most)
    passed = np.floor(weights.cumsum() * (most / weights.sum()) + 0.5)
    chosen = np.diff(passed, prepend=0).nonzero()[0]
    return Cloud(*(part.take(chosen, axis=0) for part in cloud))


def voxelize(scan: Cloud, size: float, most: int, telling: Telling | None = None, for_map: bool = True) -> Clouds:
    """Centroids at half of `size` for the map, and centroids of those at `size` for the update, `most` at most.

    Beyond that they are thinned evenly, but for the `telling` ones. Unless the scan is `for_map`, it stands in for the
    first centroids itself.
    """
    cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(scan.points))
    cloud.colors = cloud.points  # the quickest way to make room for them
    colours = np.asarray(cloud.colors)  # which Open3D averages along with the points
    colours[:, 0], colours[:, 1], colours[:, 2] = scan.intensity, scan.phase, scan.suspect
    merged = cloud.voxel_down_sample(size / 2) if for_map else cloud
    stride = len(merged.points) // (SURPLUS * most + 1) + 1
    sparse = _unpacked((merged.uniform_down_sample(stride) if stride > 1 else merged).voxel_down_sample(size))
    sparse = _thinned(sparse, most, telling)
    return Clouds(_unpacked(merged) if for_map else scan, sparse, np.zeros(len(sparse.points), np.uint8))
