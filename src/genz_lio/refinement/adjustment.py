"""The bundle adjustment of the keyframes' poses against the planes, together with the pose graph.

The planes are eliminated, as in BALM. That couples all the poses that see one plane, so the matrix is never built.
Conjugate gradients need only its product with a vector, which takes a time in proportion to the points.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from genz_lio.core.maths.vec import Vec, add, cross, dot, load, origin, rotate, scale, store, sub
from genz_lio.jit import kernel
from genz_lio.refinement.graph import Graph, factorised
from genz_lio.refinement.keyframes import Progress, moved
from genz_lio.refinement.planes import SMOOTHEST, Points, Surfaces, surfaces

ROUNDS = 4  # of finding the planes anew
MOST_STEPS, CONVERGED = 60, 1e-4  # of the conjugate gradients; and the share of the squared gradient that may be left
CONFIDENCE = 0.1  # of a point's information, since a LiDAR's errors are alike from one point to the next

# A point's whitened residual, with its derivatives by its pose, and its row of Q (see `_product`).
_ROW = np.dtype([("shift", "f4", 3), ("turn", "f4", 3), ("plane", "f4", 3), ("residual", "f4")])


@kernel
def _linearise(
    rays: np.ndarray,
    owners: np.ndarray,
    members: np.ndarray,
    weights: np.ndarray,
    poses: np.ndarray,
    planes: np.ndarray,
    confidence: float,
    rows: np.ndarray,
) -> None:
    for i in range(len(rays)):
        plane, ray = planes[members[i]], rotate(poses[owners[i]], load(rays[i]))
        offset = sub(add(ray, origin(poses[owners[i]])), load(plane.centre))
        normal = scale(load(plane.normal), np.sqrt(confidence * weights[i] / (plane.thickness**2 + SMOOTHEST**2)))
        basis: Vec = 1.0, dot(offset, load(plane.across)), dot(offset, load(plane.along))
        store(rows[i].shift, normal)
        store(rows[i].turn, cross(ray, normal))
        store(rows[i].plane, scale(basis, np.sqrt(weights[i] / plane.weight)))
        rows[i].residual = dot(offset, normal)


@kernel
def _product(
    rows: np.ndarray,
    owners: np.ndarray,
    members: np.ndarray,
    steps: np.ndarray,
    residuals: float,
    absorbed: np.ndarray,
    result: np.ndarray,
) -> None:
    """J^T (I - Q Q^T) (J steps + residuals r), where Q is an orthonormal basis of what moving the planes does to r."""
    for last in (False, True):
        for i in range(len(rows)):
            row, step, plane = rows[i], steps[owners[i]], absorbed[members[i]]
            error = dot(load(row.shift), load(step)) + dot(load(row.turn), load(step[3:])) + residuals * row.residual
            if last:
                total, error = result[owners[i]], error - dot(load(row.plane), load(plane))
                store(total, add(load(total), scale(load(row.shift), error)))
                store(total[3:], add(load(total[3:]), scale(load(row.turn), error)))
            else:
                store(plane, add(load(plane), scale(load(row.plane), error)))


def plane_terms(found: Surfaces, poses: np.ndarray) -> tuple[Callable[[np.ndarray], np.ndarray], np.ndarray]:
    """What the planes add to the normal equations of the poses: the product with their matrix, and the gradient."""
    rows = np.empty(len(found.members), _ROW)
    _linearise(*found.points, found.members, found.weights, poses, found.planes, CONFIDENCE, rows)

    def product(steps: np.ndarray, residuals: float = 0.0) -> np.ndarray:
        absorbed, result = np.zeros((len(found.planes), 3)), np.zeros((len(poses), 6))
        _product(rows, found.points.owners, found.members, steps.reshape(-1, 6), residuals, absorbed, result)
        return result.ravel()

    return product, product(np.zeros(6 * len(poses)), 1.0)


def _step(graph: Graph, found: Surfaces) -> np.ndarray:
    """The graph's own matrix is the preconditioner. SciPy's `cg` would stop by a norm that mixes metres and radians."""
    (jacobian, residuals), (product, gradient) = graph.linearised(), plane_terms(found, graph.poses)
    solve = factorised(jacobian).solve
    step, left = np.zeros(len(gradient)), -gradient - jacobian.T @ residuals
    direction = solve(left)
    first = size = left @ direction
    for _ in range(MOST_STEPS):
        if size <= CONVERGED**2 * first:
            break
        change = product(direction) + jacobian.T @ (jacobian @ direction)
        length = size / (direction @ change)
        step, left = step + length * direction, left - length * change
        solved, before = solve(left), size
        size = left @ solved
        direction = solved + size / before * direction
    return step.reshape(-1, 6)


def adjust(graph: Graph, points: Points, largest: float, groups: np.ndarray, progress: Progress) -> None:
    """Moves the poses of a graph of all the keyframes. `largest` is the edge of the largest voxels."""
    for number in range(ROUNDS):
        progress("rounds of adjustment", number, ROUNDS)
        graph.poses = moved(graph.poses, _step(graph, surfaces(points, graph.poses, largest, number / ROUNDS, groups)))
