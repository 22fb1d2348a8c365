"""Bi-resolution voxelization with Open3D."""

from __future__ import annotations

from typing import Any

import numpy as np

from genz_lio.core.data import Cloud, Clouds
from genz_lio.libraries import open3d as o3d

SURPLUS = 4  # dense points for each that the update takes, beyond which they are thinned first


def _unpacked(cloud: Any, most: int | None = None) -> Cloud:
    points, colours = np.array(cloud.points), np.asarray(cloud.colors)
    if most is not None and len(points) > most:
        chosen = np.linspace(0, len(points) - 1, most).astype(int)
        points, colours = points.take(chosen, axis=0), colours.take(chosen, axis=0)
    return Cloud(points, colours[:, 0].astype(np.float32), colours[:, 1].copy(), colours[:, 2] > 0.5)


def voxelize(scan: Cloud, size: float, most: int) -> Clouds:
    """Centroids at half of `size` for the map, and centroids of those at `size` for the update, `most` at most."""
    cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(scan.points))
    colours = np.empty_like(scan.points)  # which Open3D averages along with the points
    colours[:, 0], colours[:, 1], colours[:, 2] = scan.intensity, scan.phase, scan.suspect
    cloud.colors = o3d.utility.Vector3dVector(colours)
    merged = cloud.voxel_down_sample(size / 2)
    stride = len(merged.points) // (SURPLUS * most + 1) + 1
    sparse = _unpacked((merged.uniform_down_sample(stride) if stride > 1 else merged).voxel_down_sample(size), most)
    return Clouds(_unpacked(merged), sparse, np.zeros(len(sparse.points), np.uint8))
