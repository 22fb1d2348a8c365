"""The bundle adjustment of the keyframes' poses against the planes, together with the pose graph.

The planes are eliminated, as in BALM. That couples all the poses that see one plane, so the matrix is never built.
Conjugate gradients need only its product with a vector, which takes a time in proportion to the points.
"""

from __future__ import annotations

from typing import Callable

import numpy as np

from genz_lio.core.maths.vec import Vec, add, cross, dot, load, norm, origin, rotate, scale, store, sub
from genz_lio.jit import helper, kernel
from genz_lio.refinement.graph import Graph, factorised
from genz_lio.refinement.keyframes import Keyframes, Progress, moved
from genz_lio.refinement.planes import SMOOTHEST, Points, Surfaces, surfaces

Operator = Callable[[np.ndarray], np.ndarray]

SLACK = 100.0  # times stiffer the whole is than the graph, roughly
ROUNDS = 4  # of finding the planes anew
MOST_STEPS, CONVERGED = 60, 1e-4  # of the conjugate gradients; and the share of the squared gradient that may be left
CONFIDENCE = 0.02  # of a point's information, since a LiDAR's errors are alike from one point to the next

# An error in the beams' elevation shows level ground as a cone, and would bend a long route into a bowl. So in a wide
# scene it is adjusted too, for each piece of a walk. In a narrow one, errors of the ranges would pass for it.
WIDE = 6.0  # m of median range
ELEVATION_SIGMA, HELD = 0.002, 1e-7  # rad, in a wide scene and in a narrow one
GRAVITY_WEIGHT = 150.0  # times its weight in the pose graph: it alone holds out against single beams' errors

# A point's whitened residual, with its derivatives by its pose and the elevation, and its row of Q (see `_product`).
_ROW = np.dtype([*((name, "f4", 3) for name in ("shift", "turn", "plane")), ("elevation", "f4"), ("residual", "f4")])


@helper
def _upward(ray: Vec) -> Vec:
    """How a return moves in the LiDAR's frame, for each radian by which its beam is raised."""
    distance = norm(ray) + 1e-12
    return sub((0.0, 0.0, distance), scale(ray, ray[2] / distance))


@kernel
def _raise(rays: np.ndarray, owners: np.ndarray, angles: np.ndarray) -> None:
    for i in range(len(rays)):
        store(rays[i], add(load(rays[i]), scale(_upward(load(rays[i])), angles[owners[i]])))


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
        plane, pose = planes[members[i]], poses[owners[i]]
        ray = rotate(pose, load(rays[i]))
        offset = sub(add(ray, origin(pose)), load(plane.centre))
        normal = scale(load(plane.normal), np.sqrt(confidence * weights[i] / (plane.thickness**2 + SMOOTHEST**2)))
        basis: Vec = 1.0, dot(offset, load(plane.across)), dot(offset, load(plane.along))
        store(rows[i].shift, normal)
        store(rows[i].turn, cross(ray, normal))
        store(rows[i].plane, scale(basis, np.sqrt(weights[i] / plane.weight)))
        rows[i].elevation = dot(rotate(pose, _upward(load(rays[i]))), normal)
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
            error = dot(load(row.shift), load(step)) + dot(load(row.turn), load(step[3:]))
            error += row.elevation * step[6] + residuals * row.residual
            if last:
                total, error = result[owners[i]], error - dot(load(row.plane), load(plane))
                store(total, add(load(total), scale(load(row.shift), error)))
                store(total[3:], add(load(total[3:]), scale(load(row.turn), error)))
                total[6] += row.elevation * error
            else:
                store(plane, add(load(plane), scale(load(row.plane), error)))


def plane_terms(found: Surfaces, poses: np.ndarray) -> tuple[Callable[[np.ndarray], np.ndarray], np.ndarray]:
    """What the planes add to the normal equations: the product with their matrix, and the gradient.

    Vectors are (n, 7): each keyframe's shift, turn and elevation.
    """
    rows = np.empty(len(found.members), _ROW)
    _linearise(*found.points, found.members, found.weights, poses, found.planes, CONFIDENCE, rows)

    def product(steps: np.ndarray, residuals: float = 0.0) -> np.ndarray:
        absorbed, result = np.zeros((len(found.planes), 3)), np.zeros((len(poses), 7))
        _product(rows, found.points.owners, found.members, steps, residuals, absorbed, result)
        return result

    return product, product(np.zeros((len(poses), 7)), 1.0)


def _solved(times: Operator, precondition: Operator, left: np.ndarray) -> np.ndarray:
    """By conjugate gradients. SciPy's `cg` would stop by a norm that mixes metres and radians."""
    step, direction = np.zeros(len(left)), precondition(left)
    first = size = left @ direction
    for _ in range(MOST_STEPS):
        if size <= CONVERGED**2 * first:
            break
        change = times(direction)
        length = size / (direction @ change)
        step, left = step + length * direction, left - length * change
        solved, before = precondition(left), size
        size = left @ solved
        direction = solved + size / before * direction
    return step


def _step(graph: Graph, found: Surfaces, pieces: np.ndarray, elevations: np.ndarray, sigma: float) -> list[np.ndarray]:
    """Of the poses and of the pieces' elevations. The graph's own matrix is the preconditioner."""
    (jacobian, residuals), (product, gradient) = graph.linearised(), plane_terms(found, graph.poses)
    solve, cut = factorised(jacobian).solve, jacobian.shape[1]

    def gathered(terms: np.ndarray) -> np.ndarray:
        return np.append(terms[:, :6], np.bincount(pieces, terms[:, 6], len(elevations)))

    def times(step: np.ndarray) -> np.ndarray:
        by_planes = gathered(product(np.column_stack((step[:cut].reshape(-1, 6), step[cut:][pieces]))))
        return by_planes + np.append(jacobian.T @ (jacobian @ step[:cut]), step[cut:] / sigma**2)

    stiffness = np.abs(times(np.append(np.zeros(cut), np.ones(len(elevations))))[cut:]) / SLACK
    left = -gathered(gradient) - np.append(jacobian.T @ residuals, elevations / sigma**2)
    return np.split(_solved(times, lambda part: np.append(solve(part[:cut]), part[cut:] / stiffness), left), [cut])


def largest_plane(keyframes: Keyframes) -> float:
    """The edge of the largest voxels, in metres."""
    return 2.0 if np.median(keyframes.scales) > WIDE else 1.0


def adjust(graph: Graph, points: Points, keyframes: Keyframes, groups: np.ndarray, progress: Progress) -> None:
    """Moves the poses of a graph of all the keyframes, and raises the points."""
    pieces, largest, wide = keyframes.pieces, largest_plane(keyframes), np.median(keyframes.scales) > WIDE
    elevations, graph.gravity_weight = np.zeros(pieces[-1] + 1), GRAVITY_WEIGHT
    for number in range(ROUNDS):
        progress("rounds of adjustment", number, ROUNDS)
        found = surfaces(points, graph.poses, largest, number / ROUNDS, groups)
        steps, angles = _step(graph, found, pieces, elevations, ELEVATION_SIGMA if wide else HELD)
        del found
        graph.poses, elevations = moved(graph.poses, steps.reshape(-1, 6)), elevations + angles
        _raise(*points, angles[pieces])
