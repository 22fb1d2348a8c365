"""From walks to refined poses: loops, the pose graph, the bundle adjustment."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np

from genz_lio.geometry import inverse
from genz_lio.refinement.adjustment import adjust, largest_plane
from genz_lio.refinement.graph import Graph
from genz_lio.refinement.keyframes import Keyframes, Progress
from genz_lio.refinement.loops import closed, groups, meeting
from genz_lio.refinement.planes import Points, surfaces, thickness
from genz_lio.surfaces.surfels import merged

MOST_KEYFRAMES = 20_000
POINTS, ALL_POINTS = 3000, 8_000_000  # that are adjusted, of a keyframe and in all
GRAIN = 0.04  # of the median range: the edge of the voxels whose means those points are
THINNER = 0.998  # the ratio of the thicknesses that shows an improvement. Fitting the noise alone gives 0.999.


class Walk(NamedTuple):
    keyframes: Keyframes
    samples: list[np.ndarray]  # each keyframe's `sample`


class Refined(NamedTuple):
    """Of the walks that are joined, in the first one's world. Arrays have their keyframes one after another."""

    walks: list[int]
    keyframes: Keyframes  # with each walk's odometry placed as a whole
    poses: np.ndarray  # (n, 4, 4)
    loops: np.ndarray  # (m, 2) keyframes
    groups: np.ndarray  # (n,): the same number for pieces that are joined
    thickness: tuple[float, float]  # m, before and after
    improved: bool  # else the poses are the odometry's


def sample(cloud: np.ndarray, keyframes: int) -> tuple[np.ndarray, float]:
    """What the adjustment needs of one cloud among so many, and its median range."""
    points = cloud[:: len(cloud) // 30_000 * 2 + 1, :3]
    scale = max(float(np.median(np.linalg.norm(points, axis=1))), 0.5) if len(points) else 1.0
    means = merged(np.column_stack((points, np.ones(len(points)))), np.clip(GRAIN * scale, 0.08, 0.3))
    chosen = np.sort(np.random.default_rng(0).permutation(len(means))[: min(POINTS, ALL_POINTS // keyframes)])
    return means[chosen, :3].astype(np.float32), scale


def _adjusted(
    walks: Sequence[Walk], joined: list[int], keyframes: Keyframes, coarse: Graph, progress: Progress
) -> Refined:
    rows, before = np.arange(len(keyframes.poses)), keyframes.poses
    graph = Graph(keyframes, rows, coarse.loops)
    graph.poses = (coarse.poses @ np.linalg.inv(before[coarse.rows]))[coarse.rows.searchsorted(rows)] @ before
    graph.optimise()
    points = Points.of([cloud for number in joined for cloud in walks[number].samples])
    grouped = groups(keyframes, graph.loops)
    adjust(graph, points, keyframes, grouped, progress)
    poses = before[0] @ inverse(graph.poses[0]) @ graph.poses
    found = surfaces(points, poses, largest_plane(keyframes), 0.0, grouped)
    thick, thin = thickness(found, before), thickness(found, poses)
    improved = thin < THINNER * thick or len(joined) > 1
    loops = np.array([loop[:2] for loop in graph.loops], int).reshape(-1, 2)
    return Refined(joined, keyframes, poses if improved else before, loops, grouped, (thick, thin), improved)


def refined(walks: Sequence[Walk], progress: Progress) -> list[Refined]:
    """One for the first walk and all that can be joined to it, and likewise for those that are left."""
    results, left = [], list(range(len(walks)))
    while left:
        joined = [left.pop(0)]
        keyframes = walks[joined[0]].keyframes
        graph, untried = closed(keyframes, (), 0, progress), list(left)
        while untried:
            number = untried.pop(0)
            if found := meeting(keyframes, graph, walks[number].keyframes, progress):
                world_from_walk, loop = found
                first, keyframes = len(keyframes.poses), keyframes.followed_by(walks[number].keyframes, world_from_walk)
                graph = closed(keyframes, [*graph.loops, loop], first, progress)
                joined.append(number)
                left.remove(number)
                untried = list(left)  # the map has grown
        results.append(_adjusted(walks, joined, keyframes, graph, progress))
    return results
