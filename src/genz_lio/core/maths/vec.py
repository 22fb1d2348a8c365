"""Three-vectors as tuples, which compiled code keeps in registers."""

from __future__ import annotations

import math
from typing import Tuple

import numpy as np

from genz_lio.jit import helper

Vec = Tuple[float, float, float]


@helper
def load(array: np.ndarray) -> Vec:
    return np.float64(array[0]), np.float64(array[1]), np.float64(array[2])


@helper
def store(array: np.ndarray, a: Vec) -> None:
    array[0], array[1], array[2] = a


@helper
def axis(index: int) -> Vec:
    """A unit vector, or zero for an index beyond the three."""
    return np.float64(index == 0), np.float64(index == 1), np.float64(index == 2)


@helper
def add(a: Vec, b: Vec) -> Vec:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@helper
def sub(a: Vec, b: Vec) -> Vec:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@helper
def scale(a: Vec, factor: float) -> Vec:
    return a[0] * factor, a[1] * factor, a[2] * factor


@helper
def dot(a: Vec, b: Vec) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vec, b: Vec) -> Vec:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@helper
def unit(a: Vec) -> Vec:
    return scale(a, 1.0 / norm(a))


@helper
def floor(a: Vec) -> Vec:
    return np.floor(a[0]), np.floor(a[1]), np.floor(a[2])


@helper
def rotate(matrix: np.ndarray, a: Vec) -> Vec:
    """The upper left 3x3 block of a matrix, times a."""
    return dot(load(matrix[0]), a), dot(load(matrix[1]), a), dot(load(matrix[2]), a)


@helper
def origin(transform: np.ndarray) -> Vec:
    """The translation of a 4x4 transform."""
    return transform[0, 3], transform[1, 3], transform[2, 3]
