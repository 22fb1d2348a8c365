"""Voxel-pruned correspondence search: the likeliest plane, or else the nearest point (Algorithm 2)."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.core.data import ON_PLANE, ON_POINT, UNMATCHED
from genz_lio.core.map.plane import (
    EXTENT,
    LEAST_INCIDENCE,
    in_plane_distance,
    lean,
    point_variance,
    residual_variance,
)
from genz_lio.core.map.records import PLANE, UNDECIDED, VOLUME, Record
from genz_lio.core.maths.eigen import bilinear
from genz_lio.core.maths.vec import Vec, add, cross, dot, load, norm, origin, rotate, scale, store, sub
from genz_lio.jit import helper, kernel

REACH = 1 / 3  # of a cell's size: how far outside it a point is still compared with it, as between root voxels
OVER_PLANE = 4.0  # the `in_plane_distance` within which a point that misses a plane is an outlier
ACROSS = 4.0  # times its patch's variance along a plane's normal, which a point's residual takes on
POLE_POINTS, POLE_RADIUS = 3, 0.2  # the fewest points of a pole, and their greatest rms distance from its axis, m
POLE_SIGMA = 0.05  # m by which that axis depends on the side from which it is seen

# The cells still to visit in one root voxel.
VISIT = np.dtype([("cell", "i8"), ("size", "f8"), ("centre", "f8", 3)], align=True)


@helper
def _prior_variance(normal: Vec, arm: Vec, covariance: np.ndarray) -> float:
    """The variance of a residual along `normal` that comes from the 6x6 world-side pose covariance."""
    lever = cross(arm, normal)
    return dot(normal, rotate(covariance, normal)) + dot(lever, rotate(covariance[3:, 3:], lever))


@helper
def _try_plane(
    cell: Record,
    point: Vec,
    corner: Vec,
    ray: Vec,
    covariance: np.ndarray,
    best: float,
    match: Record,
    settings: Record,
) -> float:
    """Takes the plane if the point passes its gate and its patch is likelier on it than `best`, which it returns."""
    offset, normal = sub(point, load(cell.centre)), load(cell.normal)
    distance = in_plane_distance(cell, offset)
    if distance > EXTENT:
        return best
    if settings.vet_planes and dot(ray, normal) ** 2 < LEAST_INCIDENCE**2 * dot(ray, ray):
        return best  # a whole beam may lie in it
    noise, prior_variance = point_variance(ray, normal, settings), _prior_variance(normal, ray, covariance)
    variance = residual_variance(cell, distance, noise, settings)
    squared_error = dot(offset, normal) ** 2 / (variance + prior_variance)
    if squared_error > settings.gate**2:
        match.outlier |= distance < OVER_PLANE
        return best
    spread = max(bilinear(normal, load(match.patch) + load(match.patch[3:]), normal) - noise, 0.0)
    squared_error += spread / (variance + prior_variance)  # now the mean over the patch
    variance += ACROSS * spread
    likelihood = math.exp(-squared_error / 2) / math.sqrt(variance + prior_variance)
    if likelihood <= best:
        return best
    match.kind, match.variance, match.prior_variance = ON_PLANE, variance, prior_variance
    match.lying = 1 - ACROSS * spread / variance
    store(match.target, add(corner, load(cell.centre)))
    store(match.normal, normal)
    store(match.tilt_u, scale(load(cell.axis_u), lean(cell)))
    store(match.tilt_v, scale(load(cell.axis_v), lean(cell)))
    return likelihood


@helper
def _queue_children(cell: Record, point: Vec, visits: np.ndarray, waiting: int) -> int:
    """Replaces the visit at `waiting` by the children within reach of the point, and returns how many wait now."""
    centre, size = load(visits[waiting].centre), visits[waiting].size / 2
    for octant in range(8):  # each is written and only then counted or not, which spares a branch
        middle = add(centre, scale(((octant & 1) - 0.5, (octant >> 1 & 1) - 0.5, (octant >> 2) - 0.5), size))
        x, y, z = sub(point, middle)
        visits[waiting].cell, visits[waiting].size = cell.children[octant], size
        store(visits[waiting].centre, middle)
        waiting += (cell.children[octant] != 0) & (max(abs(x), abs(y), abs(z)) < size * (0.5 + REACH))
    return waiting


@helper
def _likeliest_plane(
    point: Vec,
    ray: Vec,
    keys: np.ndarray,
    slots: np.ndarray,
    roots: np.ndarray,
    cells: np.ndarray,
    covariance: np.ndarray,
    visits: np.ndarray,
    match: Record,
    settings: Record,
) -> None:
    best, size = 0.0, settings.root_size
    for k in range(len(slots)):
        if slots[k] == 0:
            continue
        corner = scale(load(keys[k]), size)
        local = sub(point, corner)
        visits[0].cell, visits[0].size = roots[slots[k]].cell, size
        store(visits[0].centre, (size / 2, size / 2, size / 2))
        waiting = 1
        while waiting:
            waiting -= 1
            cell = cells[visits[waiting].cell]
            if cell.kind == PLANE:
                best = _try_plane(cell, local, corner, ray, covariance, best, match, settings)
            if cell.has_children:
                waiting = _queue_children(cell, local, visits, waiting)
        if k == 0 and best > 0 and settings.own_voxel_first:
            return


@helper
def _squared_distance_to_voxel(local: Vec, size: float) -> float:
    """To a face, an edge or a corner, whichever is nearest; 0 inside."""
    x, y, z = local
    return max(-x, x - size, 0.0) ** 2 + max(-y, y - size, 0.0) ** 2 + max(-z, z - size, 0.0) ** 2


@helper
def _try_pole(root: Record, corner: Vec, blocks: np.ndarray, match: Record) -> None:
    """Takes the axis of the voxel's stored points as the target, if they stand in a narrow column.

    The nearest of them would slide along with a wrong pose, and hold nothing.
    """
    x = y = squares = 0.0
    index = root.block
    while index:
        for k in range(blocks[index].count):
            point = load(blocks[index].points[k])
            x, y, squares = x + point[0], y + point[1], squares + point[0] ** 2 + point[1] ** 2
        index = blocks[index].next
    x, y = x / root.stored, y / root.stored
    scatter = squares / root.stored - x * x - y * y
    if root.stored >= POLE_POINTS and scatter < POLE_RADIUS**2:
        match.on_pole, match.variance = True, scatter / 2 + POLE_SIGMA**2
        match.target[0], match.target[1] = corner[0] + x, corner[1] + y


@helper
def _nearest_point(
    point: Vec,
    radius: float,
    keys: np.ndarray,
    slots: np.ndarray,
    roots: np.ndarray,
    cells: np.ndarray,
    blocks: np.ndarray,
    match: Record,
    settings: Record,
) -> None:
    closest, voxels, evaluated = radius**2, 0, 0
    best_row, best_block, best_k = 0, 0, 0
    for row in range(len(slots)):
        local = sub(point, scale(load(keys[row]), settings.root_size))
        if slots[row] == 0 or (settings.prune and _squared_distance_to_voxel(local, settings.root_size) >= closest):
            continue
        voxels += 1
        evaluated += roots[slots[row]].stored
        index = roots[slots[row]].block
        while index:
            block = blocks[index]
            for k in range(block.count):
                offset = sub(local, load(block.points[k]))
                if dot(offset, offset) < closest:
                    closest, best_row, best_block, best_k = dot(offset, offset), row, index, k
            index = block.next
    if best_block:
        block = blocks[best_block]
        match.kind = ON_POINT
        match.in_clutter = cells[roots[slots[best_row]].cell].kind in (VOLUME, UNDECIDED)
        match.variance = voxels * settings.root_size**2 / evaluated + block.pose_variance[best_k]
        store(match.target, add(scale(load(keys[best_row]), settings.root_size), load(block.points[best_k])))
        store(match.target_ray, load(block.rays[best_k]))
        match.on_pole = False
        if match.landmark and settings.beam_aware:
            _try_pole(roots[slots[best_row]], scale(load(keys[best_row]), settings.root_size), blocks, match)


@kernel
def search(
    points: np.ndarray,
    world_from_lidar: np.ndarray,
    covariance: np.ndarray,
    starts: np.ndarray,
    keys: np.ndarray,
    slots: np.ndarray,
    roots: np.ndarray,
    cells: np.ndarray,
    blocks: np.ndarray,
    all_settings: np.ndarray,
    visits: np.ndarray,
    matches: np.ndarray,
) -> None:
    """Fills a MATCH record for each LiDAR-frame point. The gates widen with the world-side pose `covariance`."""
    settings = all_settings[0]
    position_variance = max(covariance[0, 0], covariance[1, 1], covariance[2, 2])
    rotation_variance = max(covariance[3, 3], covariance[4, 4], covariance[5, 5])
    for i in range(len(points)):
        match, rows = matches[i], slice(starts[i], starts[i + 1])
        match.kind, match.outlier = UNMATCHED, False
        ray = rotate(world_from_lidar, load(points[i]))
        point = add(ray, origin(world_from_lidar))
        _likeliest_plane(point, ray, keys[rows], slots[rows], roots, cells, covariance, visits, match, settings)
        if match.kind == ON_PLANE or match.suspect:
            match.outlier = False
        elif settings.point_to_point:
            match.prior_variance = position_variance + rotation_variance * dot(ray, ray)
            radius = min(max(settings.radius_ratio * norm(ray), settings.min_radius), settings.max_radius)
            radius = math.sqrt(radius**2 + 4 * match.prior_variance)
            _nearest_point(point, radius, keys[rows], slots[rows], roots, cells, blocks, match, settings)
