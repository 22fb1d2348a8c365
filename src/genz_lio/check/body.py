"""Finds returns from the robot's own body: those that stay put in the LiDAR's frame while the rig moves."""

from __future__ import annotations

import numpy as np

from genz_lio.core.data import Scan
from genz_lio.libraries import open3d as o3d

REACH = 1.5  # m
CELL = 0.1  # m
PERSISTENCE = 0.8  # share of the scans
LEAST_SHARE = 0.002  # of the points
SURFACE_EXTENT, SURFACE_MARGIN, SURFACES = 3.0, 0.08, 6


def _off_large_surfaces(points: np.ndarray) -> np.ndarray:
    """The near points. A floor or a corridor's wall also stays put, but reaches far beyond the robot."""
    near, rest = points[np.linalg.norm(points, axis=1) < REACH], points[np.linalg.norm(points, axis=1) < 8]
    rest = np.asarray(o3d.geometry.PointCloud(o3d.utility.Vector3dVector(rest)).voxel_down_sample(CELL).points)
    for _ in range(SURFACES):
        if len(rest) < 30 or not len(near):
            break
        plane, members = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(rest)).segment_plane(0.04, 3, 100)
        if len(members) and np.linalg.norm(np.ptp(rest[members], axis=0)) > SURFACE_EXTENT:
            near = near[np.abs(near @ plane[:3] + plane[3]) > SURFACE_MARGIN]
        rest = np.delete(rest, members, axis=0)
    return near


def body_returns(scans: list[Scan]) -> tuple[float, float]:
    """The body's share of the points and its greatest range, or zeros."""
    o3d.utility.random.seed(0)
    nears = [_off_large_surfaces(scan.points.astype(float)) for scan in scans]
    near = np.concatenate(nears)
    cells = (np.floor(near / CELL).astype(int) + 64) @ [1, 128, 128**2]
    owners = np.repeat(np.arange(len(scans)), [len(points) for points in nears])
    seen, scans_seen = np.unique(np.unique(cells * len(scans) + owners) // len(scans), return_counts=True)
    body = near[np.isin(cells, seen[scans_seen >= PERSISTENCE * len(scans)])]
    share = len(body) / max(sum(len(scan.points) for scan in scans), 1)
    return (share, float(np.percentile(np.linalg.norm(body, axis=1), 99.5))) if share >= LEAST_SHARE else (0.0, 0.0)
