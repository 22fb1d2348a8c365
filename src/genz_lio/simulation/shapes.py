"""Surfaces from which scenes are built, each an (n, 3, 3) array of triangles."""

from __future__ import annotations

import itertools
from typing import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

Field = Callable[[np.ndarray], np.ndarray]

_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_QUADS = np.array([(0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5)])
_CUBE = _CORNERS[np.concatenate((_QUADS[:, :3], _QUADS[:, [0, 2, 3]]))]


def box(low: ArrayLike, high: ArrayLike, yaw: float = 0.0) -> np.ndarray:
    """A box between two corners, turned about its middle by `yaw` radians."""
    first, second = np.asarray(low, float), np.asarray(high, float)
    return (_CUBE * (second - first)) @ Rotation.from_rotvec([0, 0, yaw]).as_matrix().T + (first + second) / 2


def crate(rng: np.random.Generator, foot: np.ndarray, smallest: float, largest: float) -> np.ndarray:
    """A box of random size and heading that stands on a point."""
    size = rng.uniform(smallest, largest, 3)
    return box(foot - size * [0.5, 0.5, 0], foot + size * [0.5, 0.5, 1], rng.uniform(0, np.pi))


def sheet(grid: np.ndarray) -> np.ndarray:
    """The surface through an (m, n, 3) grid of points."""
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.concatenate((np.stack((a, b, c), axis=2), np.stack((a, c, d), axis=2))).reshape(-1, 3, 3)


def terrain(xs: np.ndarray, ys: np.ndarray, height: Field) -> np.ndarray:
    """Ground whose height is a function of (..., 3) points at z = 0."""
    grid = np.stack((*np.meshgrid(xs, ys, indexing="ij"), np.zeros((len(xs), len(ys)))), axis=-1)
    grid[..., 2] = height(grid)
    return sheet(grid)


def bumps(rng: np.random.Generator, wavelength: float, amplitude: float) -> Field:
    """A smooth random function of (..., 3) points, whose standard deviation is about `amplitude`."""
    waves, phases = rng.normal(0, 2 * np.pi / wavelength / 3**0.5, (3, 12)), rng.uniform(0, 2 * np.pi, 12)
    return lambda points: amplitude * np.sin(points @ waves + phases).sum(axis=-1) / 6**0.5


def foliage(rng: np.random.Generator, centre: ArrayLike, radius: float) -> np.ndarray:
    """A ball of loose leaves, which rays enter."""
    count = int(250 * radius**2)
    directions = rng.normal(size=(count, 3))
    places = directions / np.linalg.norm(directions, axis=1, keepdims=True) * rng.random((count, 1)) ** (1 / 3)
    return (centre + radius * places)[:, None] + rng.normal(0, 0.12, (count, 3, 3))


def tree(rng: np.random.Generator, foot: np.ndarray) -> np.ndarray:
    height, radius, girth = rng.uniform(3, 7), rng.uniform(1.5, 3), rng.uniform(0.15, 0.3)
    around = np.linspace(0, 2 * np.pi, 9)
    ring = np.column_stack((girth * np.cos(around), girth * np.sin(around), np.zeros(9)))
    top = foot + np.array([0, 0, height])
    return np.concatenate((sheet(np.stack((ring + foot - [0, 0, 0.5], ring + top))), foliage(rng, top, radius)))


def column(foot: ArrayLike, radius: float, height: float) -> np.ndarray:
    around = np.linspace(0, 2 * np.pi, 13)
    ring = np.column_stack((radius * np.cos(around), radius * np.sin(around), np.zeros(13)))
    top = np.array([0, 0, height])
    return sheet(np.stack((ring, ring + top, 0 * ring + top)) + foot)


def person() -> np.ndarray:
    """Standing on the origin."""
    return np.concatenate(
        (column((0, 0, 0), 0.16, 0.9), column((0, 0, 0.9), 0.22, 0.6), column((0, 0, 1.5), 0.1, 0.25))
    )
