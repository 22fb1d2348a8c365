"""Point-to-plane and point-to-point residuals, summed into normal equations."""

from __future__ import annotations

from typing import NamedTuple, Tuple

import numpy as np

from genz_lio.core.data import ON_PLANE, ON_POINT
from genz_lio.core.map.plane import point_variance
from genz_lio.core.map.records import Record
from genz_lio.core.maths.vec import Vec, add, cross, dot, load, norm, origin, rotate, scale, sub, unit
from genz_lio.core.state import ROTATION, State
from genz_lio.jit import helper, kernel

Row = Tuple[float, float, float, float, float, float]

CAUCHY = 1.5  # the residual, in standard deviations, whose weight is halved
PATTERN_SHARE = 0.004  # of the weight, for the point-to-point terms that may be locked to the beams' pattern


ON_PLANES, ON_POINTS, NOISE, GEOMETRY = range(4)  # the sums that the kernel keeps
GRADIENT = 6  # the column beside each 6x6 matrix


class NormalEquations(NamedTuple):
    """Over residuals z with Jacobians H and variances R, for the pose error (position, IMU-frame rotation)."""

    planes: np.ndarray  # 6x7: H^T R^-1 [H z] of the point-to-plane terms
    points: np.ndarray  # 6x7: the same of the point-to-point terms
    noise: np.ndarray  # 6x6: what the uncertainty of the planes' normals alone would add to H^T R^-1 H
    geometry: np.ndarray  # 6x6: H^T H
    planar_share: float  # of the matches


@helper
def _row(direction: Vec, arm: Vec) -> Row:
    """The derivative of a point's displacement along `direction` by the world-side pose error."""
    return direction + cross(arm, direction)


@helper
def _add_outer(sums: np.ndarray, which: int, row: Row, weight: float) -> None:
    """To the upper triangle."""
    for a in range(6):
        for b in range(a, 6):
            sums[which, a, b] += weight * row[a] * row[b]


@helper
def _add_term(
    sums: np.ndarray,
    which: int,
    row: Row,
    residual: float,
    variance: float,
    share: float,
    match: Record,
    settings: Record,
) -> float:
    """Adds a residual, of which `share` counts, and returns its weight."""
    weight = share / variance
    if settings.robust:
        weight /= 1 + residual**2 / (CAUCHY**2 * (variance + match.prior_variance))
    _add_outer(sums, which, row, weight)
    for a in range(6):
        sums[which, a, GRADIENT] += weight * residual * row[a]
    return weight


@helper
def _add_point_term(
    sums: np.ndarray, direction: Vec, offset: Vec, ray: Vec, arm: Vec, share: float, match: Record, settings: Record
) -> None:
    both = point_variance(ray, direction, settings) + point_variance(load(match.target_ray), direction, settings)
    variance = settings.lambda_po * (both + match.variance)
    _add_term(sums, ON_POINTS, _row(direction, arm), dot(offset, direction), variance, share, match, settings)


@helper
def _within_beam(offset: Vec, ray: Vec, spin_axis: Vec) -> Vec:
    """The offset without its part towards the next beam, which tells where the beams fell and not where things are."""
    across = cross(cross(ray, spin_axis), ray)
    return sub(offset, scale(across, dot(offset, across) / (dot(across, across) + 1e-30)))


@kernel
def _accumulate(
    points: np.ndarray,
    world_from_lidar: np.ndarray,
    imu_position: np.ndarray,
    matches: np.ndarray,
    all_settings: np.ndarray,
    sums: np.ndarray,
) -> float:
    """Fills `sums` for the world-side pose error, and returns the share of the matches that are on planes."""
    settings, spin_axis = all_settings[0], rotate(world_from_lidar, (0.0, 0.0, 1.0))
    on_planes, matched = 0, 0
    for i in range(len(points)):
        match, ray = matches[i], rotate(world_from_lidar, load(points[i]))
        point = add(ray, origin(world_from_lidar))
        offset, arm = sub(point, load(match.target)), sub(point, load(imu_position))
        if match.kind == ON_PLANE:
            direction = load(match.normal)
            row, residual = _row(direction, arm), dot(offset, direction)
            weight = _add_term(sums, ON_PLANES, row, residual, match.variance, 1.0, match, settings)
            _add_outer(sums, NOISE, _row(load(match.tilt_u), arm), weight)
            _add_outer(sums, NOISE, _row(load(match.tilt_v), arm), weight)
            on_planes += 1
        elif match.kind == ON_POINT and norm(offset) >= settings.epsilon_po:
            direction = unit(offset)
            share = PATTERN_SHARE if settings.beam_aware else 1.0
            _add_point_term(sums, direction, offset, ray, arm, share, match, settings)
            if settings.beam_aware and match.in_clutter and match.vertical:
                along = _within_beam(offset, ray, spin_axis)
                if norm(along) >= settings.epsilon_po:
                    _add_point_term(sums, unit(along), offset, ray, arm, 1 - share, match, settings)
        else:
            continue
        _add_outer(sums, GEOMETRY, _row(direction, arm), 1.0)
        matched += 1
    for which in range(len(sums)):
        for a in range(6):
            for b in range(a):
                sums[which, a, b] = sums[which, b, a]
    return on_planes / max(matched, 1)


def linearise(
    points: np.ndarray, matches: np.ndarray, state: State, imu_from_lidar: np.ndarray, settings: np.ndarray
) -> NormalEquations:
    """The normal equations of (n, 3) LiDAR-frame points and their MATCH records, at a state."""
    sums, turn = np.zeros((4, 6, 7)), np.eye(7)
    share = _accumulate(points, state.world_from_imu @ imu_from_lidar, state.position, matches, settings, sums)
    turn[ROTATION, ROTATION] = state.rotation
    sums = turn[:6, :6].T @ sums @ turn
    return NormalEquations(sums[ON_PLANES], sums[ON_POINTS], sums[NOISE, :, :6], sums[GEOMETRY, :, :6], share)
