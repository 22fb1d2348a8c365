"""Bi-resolution voxelization with Open3D."""

from __future__ import annotations

import numpy as np
import open3d as o3d

from genz_lio.core.data import Clouds
from genz_lio.core.inertial.deskew import Deskewed


def voxelize(scan: Deskewed, size: float, most: int) -> Clouds:
    """Centroids at half of `size` for the map, and centroids of those at `size` for the update, `most` at most."""
    cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(scan.points))
    if scan.intensity is not None:  # Open3D averages colours along with the points
        colours = np.zeros_like(scan.points)
        colours[:, 0] = scan.intensity
        cloud.colors = o3d.utility.Vector3dVector(colours)
    merged = cloud.voxel_down_sample(size / 2)
    dense = np.array(merged.points)
    intensity = np.asarray(merged.colors)[:, 0] if merged.has_colors() else np.zeros(len(dense))
    sparse = np.array(merged.voxel_down_sample(size).points)
    if len(sparse) > most:
        sparse = sparse[np.linspace(0, len(sparse) - 1, most).astype(int)]
    return Clouds(dense, intensity.astype(np.float32), sparse, np.zeros(len(sparse), np.uint8))
