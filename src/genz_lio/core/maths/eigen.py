"""Symmetric 3x3 matrices as six-tuples (xx, yy, zz, xy, xz, yz), and their eigenvectors in closed form."""

from __future__ import annotations

import math
from typing import Tuple

from genz_lio.core.maths.vec import Vec, add, cross, dot, scale, unit
from genz_lio.jit import helper

Symmetric = Tuple[float, float, float, float, float, float]


@helper
def outer(a: Vec) -> Symmetric:
    return a[0] * a[0], a[1] * a[1], a[2] * a[2], a[0] * a[1], a[0] * a[2], a[1] * a[2]


@helper
def bilinear(a: Vec, matrix: Symmetric, b: Vec) -> float:
    xx, yy, zz, xy, xz, yz = matrix
    return dot(a, (dot((xx, xy, xz), b), dot((xy, yy, yz), b), dot((xz, yz, zz), b)))


@helper
def _least_value(matrix: Symmetric) -> float:
    """By the trigonometric solution of the characteristic cubic."""
    xx, yy, zz, xy, xz, yz = matrix
    mean = (xx + yy + zz) / 3
    a, b, c = xx - mean, yy - mean, zz - mean
    spread = max(math.sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6), 1e-30)
    determinant = dot((a, xy, xz), cross((xy, b, yz), (xz, yz, c)))
    angle = math.acos(min(max(determinant / (2 * spread**3), -1.0), 1.0)) / 3
    return mean + 2 * spread * math.cos(angle + 2 * math.pi / 3)


@helper
def _null_vector(matrix: Symmetric, value: float) -> Vec:
    xx, yy, zz, xy, xz, yz = matrix
    rows = (xx - value, xy, xz), (xy, yy - value, yz), (xz, yz, zz - value)
    best = 0.0, 0.0, 1e-30
    for candidate in (cross(rows[0], rows[1]), cross(rows[0], rows[2]), cross(rows[1], rows[2])):
        if dot(candidate, candidate) > dot(best, best):
            best = candidate
    return unit(best)


@helper
def eigenvectors(matrix: Symmetric) -> tuple[Vec, Vec, Vec]:
    """Orthonormal eigenvectors, by rising eigenvalue. The first is arbitrary if its eigenvalue is repeated."""
    least = _null_vector(matrix, _least_value(matrix))
    a = unit(cross(least, (1.0, 0.0, 0.0) if abs(least[0]) < abs(least[1]) else (0.0, 1.0, 0.0)))
    b = cross(least, a)
    angle = math.atan2(2 * bilinear(a, matrix, b), bilinear(a, matrix, a) - bilinear(b, matrix, b)) / 2
    greatest = add(scale(a, math.cos(angle)), scale(b, math.sin(angle)))
    return least, cross(greatest, least), greatest
