"""Groups the keyframes' points into planes, in voxels that are halved until they are flat."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np

from genz_lio.core.map.index import distinct_keys
from genz_lio.core.maths.eigen import bilinear, eigenvectors, outer
from genz_lio.core.maths.vec import add, dot, load, origin, rotate, scale, store, sub
from genz_lio.jit import kernel

LEVELS = 3  # sizes of voxel
FLAT = 0.15  # a plane's greatest thickness over its narrower extent, as deviations
LEAST_POINTS, LEAST_WIDTH = 12, 0.1  # and that extent's least deviation, as a share of the voxel
LEAST_INCIDENCE = 0.05  # a beam's slice through a bush is flat too, but is seen edge-on
CAUCHY, SMOOTHEST = 2.0, 0.004  # thicknesses at which a point counts half; and m, the least thickness
APART = 1e4  # m

# `across` and `along` are the in-plane axes, each over its points' deviation.
PLANE = np.dtype(
    [
        *((name, "f8", 3) for name in ("centre", "normal", "across", "along")),
        *((name, "f8") for name in ("weight", "thickness", "width", "incidence")),
    ],
    align=True,
)


class Points(NamedTuple):
    rays: np.ndarray  # (n, 3) float32, each in its keyframe's frame
    owners: np.ndarray  # (n,) int32: those keyframes

    @classmethod
    def of(cls, clouds: Sequence[np.ndarray]) -> Points:
        owners = np.repeat(np.arange(len(clouds), dtype=np.int32), [len(cloud) for cloud in clouds])
        return cls(np.concatenate(clouds, dtype=np.float32), owners)

    def part(self, chosen: np.ndarray) -> Points:
        return Points(self.rays.compress(chosen, axis=0), self.owners[chosen])


class Surfaces(NamedTuple):
    points: Points  # those on a plane
    members: np.ndarray  # (n,) int32: each one's plane
    weights: np.ndarray  # (n,) float32, from 0 to 1
    planes: np.ndarray  # of PLANE


@kernel
def _voxels(rays: np.ndarray, owners: np.ndarray, poses: np.ndarray, size: float, keys: np.ndarray) -> None:
    for i in range(len(rays)):
        x, y, z = scale(add(rotate(poses[owners[i]], load(rays[i])), origin(poses[owners[i]])), 1 / size)
        keys[i, 0], keys[i, 1], keys[i, 2] = np.floor(x), np.floor(y), np.floor(z)


@kernel
def _fit(
    rays: np.ndarray,
    owners: np.ndarray,
    members: np.ndarray,
    weights: np.ndarray,
    poses: np.ndarray,
    sums: np.ndarray,
    planes: np.ndarray,
) -> None:
    """Sums are taken about each plane's first point, since the world's origin may be far."""
    for i in range(len(rays)):
        plane, total = planes[members[i]], sums[members[i]]
        point = add(rotate(poses[owners[i]], load(rays[i])), origin(poses[owners[i]]))
        if total[0] == 0:
            store(plane.centre, point)
        local = sub(point, load(plane.centre))
        values = (1.0, *local, *outer(local))
        for k in range(10):
            total[k] += weights[i] * values[k]
    for j in range(len(planes)):
        plane, share = planes[j], 1 / max(sums[j, 0], 1e-12)
        mean, a, b = scale(load(sums[j, 1:]), share), scale(load(sums[j, 4:]), share), scale(load(sums[j, 7:]), share)
        m = outer(mean)
        scatter = a[0] - m[0], a[1] - m[1], a[2] - m[2], b[0] - m[3], b[1] - m[4], b[2] - m[5]
        normal, across, along = eigenvectors(scatter)
        plane.weight, plane.thickness = sums[j, 0], np.sqrt(abs(bilinear(normal, scatter, normal)))
        plane.width = np.sqrt(abs(bilinear(across, scatter, across))) + 1e-9
        store(plane.centre, add(load(plane.centre), mean))
        store(plane.normal, normal)
        store(plane.across, scale(across, 1 / plane.width))
        store(plane.along, scale(along, 1 / (np.sqrt(abs(bilinear(along, scatter, along))) + 1e-9)))


@kernel
def _weigh(
    rays: np.ndarray,
    owners: np.ndarray,
    members: np.ndarray,
    poses: np.ndarray,
    planes: np.ndarray,
    weights: np.ndarray,
    behind: np.ndarray,
) -> None:
    """Also notes which points are seen from behind their plane's normal, and sums the planes' incidences."""
    for i in range(len(rays)):
        plane, ray = planes[members[i]], rotate(poses[owners[i]], load(rays[i]))
        distance = dot(sub(add(ray, origin(poses[owners[i]])), load(plane.centre)), load(plane.normal))
        weights[i] = 1 / (1 + (distance / (CAUCHY * max(plane.thickness, SMOOTHEST))) ** 2)
        cosine = dot(ray, load(plane.normal)) / np.sqrt(dot(ray, ray) + 1e-12)
        behind[i] = cosine > 0
        plane.incidence += abs(cosine) * weights[i] / plane.weight


def fitted(points: Points, members: np.ndarray, weights: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """The planes of points with those weights."""
    count = int(members.max(initial=-1)) + 1
    planes = np.zeros(count, PLANE)
    _fit(*points, members, weights, poses, np.zeros((count, 10)), planes)
    return planes


def _in_voxels(points: Points, poses: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point's plane and weight, and which planes are flat. The two faces of a wall get a plane each."""
    keys = np.empty((len(points.owners), 3), np.int32)
    _voxels(*points, poses, size, keys)
    members = distinct_keys(keys)[1]
    weights, behind = np.ones(len(members), np.float32), np.empty(len(members), np.int32)
    _weigh(*points, members, poses, fitted(points, members, weights, poses), weights.copy(), behind)
    members = 2 * members + behind
    for _ in range(2):
        _weigh(*points, members, poses, planes := fitted(points, members, weights, poses), weights, behind)
    flat = (planes["thickness"] < FLAT * planes["width"]) & (planes["width"] > LEAST_WIDTH * size)
    return members, weights, flat & (planes["weight"] > LEAST_POINTS) & (planes["incidence"] > LEAST_INCIDENCE)


def surfaces(points: Points, poses: np.ndarray, largest: float, shift: float, groups: np.ndarray) -> Surfaces:
    """At the keyframes' (k, 4, 4) poses. The voxels' grid is moved by `shift` times the `largest` edge.

    Keyframes of different (k,) `groups` share no plane.
    """
    shifted = poses.copy()
    shifted[:, :3, 3] += shift * largest
    shifted[:, 2, 3] += APART * groups
    members, weights, count = np.full(len(points.owners), -1, np.int32), np.empty(len(points.owners), np.float32), 0
    for level in range(LEVELS):
        left = members < 0
        voxels, weights[left], flat = _in_voxels(points.part(left), shifted, largest / 2**level)
        members[left] = np.where(flat, count + np.cumsum(flat) - 1, -1).astype(np.int32)[voxels]
        count += int(flat.sum())
    on_planes = members >= 0
    chosen = points.part(on_planes), members[on_planes], weights[on_planes]
    return Surfaces(*chosen, fitted(*chosen, poses))


def thickness(found: Surfaces, poses: np.ndarray) -> float:
    """The mean, over the points, of their planes' deviation in metres, with the keyframes at those poses."""
    planes = fitted(found.points, found.members, np.ones_like(found.weights), poses)
    return float(planes["thickness"] @ planes["weight"] / max(planes["weight"].sum(), 1))
