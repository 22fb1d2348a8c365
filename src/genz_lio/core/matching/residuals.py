"""Point-to-plane and point-to-point residuals, summed into normal equations."""

from __future__ import annotations

import math
from typing import NamedTuple, Tuple

import numpy as np

from genz_lio.core.data import ON_PLANE, ON_POINT, Cloud
from genz_lio.core.inertial.sweep import SLICES, slice_of
from genz_lio.core.map.plane import point_variance
from genz_lio.core.map.records import Record
from genz_lio.core.maths.vec import Vec, add, cross, dot, load, norm, origin, rotate, scale, sub, unit
from genz_lio.jit import helper, kernel

Row = Tuple[float, float, float, float, float, float]

CAUCHY = 1.5  # the residual, in standard deviations, whose weight is halved
NORMAL_ERROR = 0.04  # rad by which any normal may lean, beyond its own noise
PATTERN_SHARE = 0.004  # of the weight, for the point-to-point terms that may be locked to the beams' pattern


# The sums that the kernel keeps after those of the slices.
TOTAL, PLANES, NOISE, GEOMETRY, SUPPORT = range(SLICES, SLICES + 5)
GRADIENT = 6  # the column beside each 6x6 matrix
NONE_WEAK = np.zeros((0, 2, 6))


class NormalEquations(NamedTuple):
    """Over residuals z with variances R and Jacobians H by the twist of their slice of the sweep."""

    slices: np.ndarray  # (SLICES, 6, 7): H^T R^-1 [H z]
    total: np.ndarray  # 6x6: H^T R^-1 H over all the slices
    planes: np.ndarray  # 6x6: that of the point-to-plane residuals alone
    noise: np.ndarray  # 6x6: what the uncertainty of the planes' normals alone would add to H^T R^-1 H
    geometry: np.ndarray  # 6x6: H^T H
    support: np.ndarray  # 6x6: that of the points whose patches lie in their planes
    planar_share: float  # of the matches
    fit: float  # the share of the scan that is on planes, each point by its likelihood there, however wide the gate


@helper
def _row(direction: Vec, arm: Vec) -> Row:
    """The derivative of a point's displacement along `direction` by a twist."""
    return direction + cross(arm, direction)


@helper
def _inner(row: Row, values: np.ndarray) -> float:
    return dot(row[:3], load(values)) + dot(row[3:], load(values[3:]))


@helper
def _denoised(row: Row, noise_u: Row, noise_v: Row, ray: Vec, weak: np.ndarray) -> Row:
    """The row with each component along a weak direction shrunk, as by a Wiener filter, to the share that is signal."""
    for k in range(len(weak)):
        direction, dual = weak[k, 0], weak[k, 1]
        component = _inner(row, direction)
        shift = add(load(direction), cross(load(direction[3:]), ray))
        noise = _inner(noise_u, direction) ** 2 + _inner(noise_v, direction) ** 2 + NORMAL_ERROR**2 * dot(shift, shift)
        spurious = component * 2 * noise / (component**2 + 2 * noise + 1e-30)
        row = sub(row[:3], scale(load(dual), spurious)) + sub(row[3:], scale(load(dual[3:]), spurious))
    return row


@helper
def _add_outer(sums: np.ndarray, which: int, row: Row, weight: float) -> None:
    """To the upper triangle."""
    for a in range(6):
        for b in range(a, 6):
            sums[which, a, b] += weight * row[a] * row[b]


@helper
def _add_term(sums: np.ndarray, which: int, row: Row, residual: float, weight: float) -> None:
    _add_outer(sums, which, row, weight)
    for a in range(6):
        sums[which, a, GRADIENT] += weight * residual * row[a]


@helper
def _weight(residual: float, variance: float, match: Record, settings: Record) -> float:
    return 1 / variance / (1 + settings.robust * residual**2 / (CAUCHY**2 * (variance + match.prior_variance)))


@helper
def _point_weight(direction: Vec, offset: Vec, ray: Vec, match: Record, settings: Record) -> float:
    both = point_variance(ray, direction, settings) + point_variance(load(match.target_ray), direction, settings)
    return _weight(dot(offset, direction), settings.lambda_po * (both + match.variance), match, settings)


@helper
def _within_beam(offset: Vec, ray: Vec, spin_axis: Vec) -> Vec:
    """The offset without its part towards the next beam, which tells where the beams fell and not where things are."""
    across = cross(cross(ray, spin_axis), ray)
    return sub(offset, scale(across, dot(offset, across) / (dot(across, across) + 1e-30)))


@kernel
def _accumulate(
    points: np.ndarray,
    world_from_lidar: np.ndarray,
    phases: np.ndarray,
    matches: np.ndarray,
    weak: np.ndarray,
    all_settings: np.ndarray,
    sums: np.ndarray,
) -> tuple[float, float]:
    """Fills `sums`, and returns the planar share and the fit."""
    settings, spin_axis = all_settings[0], rotate(world_from_lidar, (0.0, 0.0, 1.0))
    on_planes = matched = 0
    fit = 0.0
    for i in range(len(points)):
        match, ray = matches[i], rotate(world_from_lidar, load(points[i]))
        point = add(ray, origin(world_from_lidar))
        offset, which = sub(point, load(match.target)), slice_of(phases[i])
        if match.kind == ON_PLANE:
            direction = load(match.normal)
            residual, tilt_u, tilt_v = (
                dot(offset, direction),
                _row(load(match.tilt_u), ray),
                _row(load(match.tilt_v), ray),
            )
            weight = _weight(residual, match.variance, match, settings)
            row = _denoised(_row(direction, ray), tilt_u, tilt_v, ray, weak)
            _add_term(sums, which, row, residual, weight)
            _add_outer(sums, PLANES, row, weight)
            _add_outer(sums, NOISE, tilt_u, weight)
            _add_outer(sums, NOISE, tilt_v, weight)
            _add_outer(sums, SUPPORT, _row(direction, ray), match.lying)
            on_planes += 1
            fit += math.exp(-(residual**2) / (2 * match.variance))
        elif match.kind == ON_POINT and norm(offset) >= settings.epsilon_po:
            direction = unit(offset)
            row, weight = _row(direction, ray), _point_weight(direction, offset, ray, match, settings)
            if not settings.beam_aware:
                _add_term(sums, which, row, norm(offset), weight)
            elif match.on_pole:
                for axis in ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0)):
                    variance = match.variance + point_variance(ray, axis, settings)
                    weight = _weight(dot(offset, axis), variance, match, settings)
                    _add_term(sums, which, _row(axis, ray), dot(offset, axis), weight)
            else:
                _add_term(sums, which, _denoised(row, row, row, ray, weak), norm(offset), PATTERN_SHARE * weight)
                along = _within_beam(offset, ray, spin_axis)
                if match.in_clutter and match.landmark and norm(along) >= settings.epsilon_po:
                    weight = (1 - PATTERN_SHARE) * _point_weight(unit(along), offset, ray, match, settings)
                    _add_term(sums, which, _row(unit(along), ray), norm(along), weight)
        else:
            continue
        _add_outer(sums, GEOMETRY, _row(direction, ray), 1.0)
        matched += 1
    for which in range(len(sums)):
        for a in range(6):
            for b in range(a):
                sums[which, a, b] = sums[which, b, a]
    return on_planes / max(matched, 1), fit / max(len(points), 1)


def linearise(
    cloud: Cloud, matches: np.ndarray, world_from_lidar: np.ndarray, settings: np.ndarray, weak: np.ndarray = NONE_WEAK
) -> NormalEquations:
    """The normal equations of a cloud and its MATCH records."""
    sums = np.zeros((SUPPORT + 1, 6, 7))
    share, fit = _accumulate(cloud.points, world_from_lidar, cloud.phase, matches, weak, settings, sums)
    sums[:SLICES].sum(axis=0, out=sums[TOTAL])
    total, planes, noise, geometry, support = sums[TOTAL:, :, :6]
    return NormalEquations(sums[:SLICES], total, planes, noise, geometry, support, share, fit)
