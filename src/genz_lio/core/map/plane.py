"""Point uncertainty, and planes with their uncertainty from a cell's running sums."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.core.map.records import PLANE, SMOOTH, UNDECIDED, VOLUME, Record
from genz_lio.core.maths.eigen import Symmetric, bilinear, eigenvectors, outer
from genz_lio.core.maths.vec import Vec, add, dot, load, scale, store, sub
from genz_lio.jit import helper

FLATNESS = 0.15  # the greatest ratio of a plane's thickness to its narrower extent, as variances
LEAST_INCIDENCE = 0.03  # the rms sine of the angle between the rays and a plane
LEAST_RESOLUTION = 2.0  # a plane's narrower extent as the sensor sees it, over the blur across the rays, as variances
TRACE_WIDTH, TRACE_LENGTH = 0.1, 0.1  # a trace's width over its length (variances), and its length in root sizes
GRAZING_INCIDENCE = 0.02  # below this, flat points are a beam's slice through a volume
ROUGHNESS = 0.005  # m that any surface departs from its plane
EXTENT = 9.0  # a plane reaches three of its points' deviations from its centre


@helper
def point_variance(ray: Vec, direction: Vec, settings: Record) -> float:
    """The variance, along a unit direction, of the point measured at the end of a ray."""
    squared_range = dot(ray, ray)
    along = dot(ray, direction) ** 2 / (squared_range + 1e-12)
    return settings.range_variance * along + settings.bearing_variance * squared_range * (1 - along)


@helper
def in_plane_distance(cell: Record, offset: Vec) -> float:
    """The squared in-plane distance from a plane's centre, in deviations of its points."""
    return dot(offset, load(cell.axis_u)) ** 2 + dot(offset, load(cell.axis_v)) ** 2


@helper
def residual_variance(cell: Record, distance: float, noise: float, settings: Record) -> float:
    """R_pl for a point at that `in_plane_distance`, whose `point_variance` along the normal is `noise`."""
    variance = cell.offset_variance * (1 + distance) + noise
    return variance + cell.thickness + ROUGHNESS**2 if settings.robust else variance


@helper
def lean(cell: Record) -> float:
    """The deviation of the plane along its normal, one deviation of its points away from its centre.

    Noise averages out over the points. A corner or a passer-by that makes a plane thick for its width does not.
    """
    stoutness = cell.thickness * dot(load(cell.axis_u), load(cell.axis_u)) / FLATNESS
    return math.sqrt(cell.offset_variance + stoutness**2 * cell.thickness)


@helper
def add_point(sums: Record, point: Vec, ray: Vec, pose_variance: float, settings: Record) -> None:
    """Adds a point, given relative to the cell's centre."""
    squared_range = dot(ray, ray)
    view_direction = scale(ray, 1 / math.sqrt(squared_range + 1e-12))
    sums.count += 1
    store(sums.point, add(load(sums.point), point))
    store(sums.view_direction, add(load(sums.view_direction), view_direction))
    point_outer, view_outer = outer(point), outer(view_direction)
    for k in range(6):
        sums.point_outer[k] += point_outer[k]
        sums.view_outer[k] += view_outer[k]
    sums.lateral_variance += settings.bearing_variance * squared_range
    sums.pose_variance += pose_variance


@helper
def halve(sums: Record) -> None:
    """Halves the weight of the points so far."""
    sums.count /= 2
    sums.fitted_count /= 2
    sums.lateral_variance /= 2
    sums.pose_variance /= 2
    store(sums.point, scale(load(sums.point), 0.5))
    store(sums.view_direction, scale(load(sums.view_direction), 0.5))
    for k in range(6):
        sums.point_outer[k] /= 2
        sums.view_outer[k] /= 2


@helper
def _moment(total: np.ndarray, count: float, mean: Vec) -> Symmetric:
    """The second moment about `mean`."""
    square, share = outer(mean), 1.0 / np.float64(count)
    return sub(scale(load(total), share), square[:3]) + sub(scale(load(total[3:]), share), square[3:])


@helper
def _apparent_width(view_direction: Vec, u: Vec, v: Vec, width: float, length: float, incidence: float) -> float:
    """The variance of a plane's points across the rays, in the direction that foreshortening narrows."""
    along_u, along_v = dot(view_direction, u) ** 2 + 1e-12, dot(view_direction, v) ** 2 + 1e-12
    return incidence * (along_u + along_v) / (along_u / max(width, 1e-9) + along_v / max(length, 1e-9))


@helper
def fit(cell: Record, sums: Record, cell_centre: Vec, settings: Record) -> None:
    """Decides what the cell is and, for a plane, sets its parameters.

    With the points' mean variance s² along the normal, first-order propagation gives the centre the variance s²/N
    and the normal s²/(N l) towards each in-plane axis of eigenvalue l, all three independent.

    One beam's slice through a bush is flat too, but in a plane through the sensor. Such a plane would lock the
    pose to the beam, so a vetted plane must be seen at an angle, and look wider than the bearing noise blurs it.
    """
    count = sums.fitted_count = np.float64(sums.count)
    mean, view_direction = scale(load(sums.point), 1 / count), scale(load(sums.view_direction), 1 / count)
    scatter = _moment(sums.point_outer, count, mean)
    normal, u, v = eigenvectors(scatter)
    thickness = max(bilinear(normal, scatter, normal), 0.0) * count / max(count - 3, 1)
    width, length = bilinear(u, scatter, u), bilinear(v, scatter, v)
    incidence = bilinear(normal, _moment(sums.view_outer, count, (0.0, 0.0, 0.0)), normal)
    lateral, flat = sums.lateral_variance / count, thickness < FLATNESS * width and width > 1e-5
    blur = (lateral + thickness * (1 - incidence)) * settings.vet_planes
    resolution = _apparent_width(view_direction, u, v, width, length, incidence) / max(blur, 1e-30)
    if thickness > settings.planarity + 2 * lateral * settings.vet_planes:
        cell.kind = VOLUME
    elif not flat or (settings.vet_planes and (incidence < LEAST_INCIDENCE**2 or resolution < LEAST_RESOLUTION)):
        trace = width < TRACE_WIDTH * length and length > (TRACE_LENGTH * settings.root_size) ** 2
        cell.kind = SMOOTH if trace or (flat and incidence > GRAZING_INCIDENCE**2) else UNDECIDED
    else:
        noise = settings.range_variance * incidence + lateral * (1 - incidence) + sums.pose_variance / count
        cell.kind, cell.thickness = PLANE, thickness + 2 * blur / max(resolution, 1e-30)
        cell.offset_variance = max(noise, thickness) / count
        store(cell.centre, add(cell_centre, mean))
        store(cell.normal, normal)
        store(cell.axis_u, scale(u, 1 / math.sqrt(width)))
        store(cell.axis_v, scale(v, 1 / math.sqrt(length)))


@helper
def explains(cell: Record, point: Vec, ray: Vec, settings: Record) -> bool:
    """Whether a point, relative to the root's corner, lies on the cell's plane."""
    offset = sub(point, load(cell.centre))
    distance = in_plane_distance(cell, offset)
    if distance > EXTENT:
        return False
    variance = residual_variance(cell, distance, point_variance(ray, load(cell.normal), settings), settings)
    return bool(dot(offset, load(cell.normal)) ** 2 < settings.gate**2 * variance)
