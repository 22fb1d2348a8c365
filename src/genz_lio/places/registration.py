"""Open3D's point-to-plane ICP of a query against the map, and how well the result fits."""

from __future__ import annotations

from typing import Any, NamedTuple, Sequence

import numpy as np
from scipy.linalg import eigvalsh

from genz_lio.geometry import angle_deg, apply, inverse
from genz_lio.libraries import open3d as o3d
from genz_lio.places.prior_map import ON_SURFACE, Facets, PriorMap
from genz_lio.places.query import Query, spread
from genz_lio.surfaces.sight import sightings

NEAR = 0.3  # m from a surfel within which a point fits
SLACK = 0.003  # of a point's range, added to ON_SURFACE, since both clouds have drifted
PARALLEL, FEW = 0.8, 0.005  # the cosine between two normals of one surface; and a share of the surfaces
LEAST_PAIRS = 50  # of normals; fewer count for less, since their noise does not drop out
MOST_REFINED = 300_000  # surfels
SIGMA, NORMAL_NOISE = 0.005, 0.004  # m of error that a registration's residuals share; and the variance of a normal
MAP_ERROR = np.diag(np.repeat((0.01, 0.002), 3) ** 2)  # m² and rad², by which any map is locally off
_ICP = o3d.pipelines.registration


class Fit(NamedTuple):
    pose: np.ndarray  # level_from_query
    inliers: np.ndarray  # (n,) bool, for the points that were registered
    geometry: np.ndarray  # 6x6: the mean of H^T H over those on planes, for a shift and then a turn about the robot
    support: float = 0.0  # the share that fit of the surfaces that face along a direction, in the worst one
    facing: float = 0.0  # the least share of those on planes that face a direction, by the map's normals alone


def _cloud(points: np.ndarray, normals: np.ndarray | None = None) -> Any:
    cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(np.ascontiguousarray(points, float)))
    if normals is not None:
        cloud.normals = o3d.utility.Vector3dVector(np.ascontiguousarray(normals, float))
    return cloud


def _support(source: Facets, fitting: np.ndarray) -> float:
    """A stairwell's walls fit at any height, so the share of inliers says little about that."""
    every, some = source.normals[source.flat], source.normals[fitting[source.flat[fitting]]]
    slack = (1 + FEW * len(every)) * np.eye(3)  # a direction that hardly anything faces is not refuted
    return float(eigvalsh(some.T @ some + slack, every.T @ every + slack)[0])


def _geometry(arms: np.ndarray, own: np.ndarray, mapped: np.ndarray) -> np.ndarray:
    """The mean of H^T H, with one factor from the query's normals and the other from the map's.

    Their noise is independent and drops out. By the map's alone, a shaft's rough walls would seem to fix the height.
    The pairs that have both normals stand for all: at speed, few of the query's sparse surfels have one.
    """
    own = own * np.sign(np.einsum("ij,ij->i", own, mapped))[:, None]
    product = np.hstack((own, np.cross(arms, own))).T @ np.hstack((mapped, np.cross(arms, mapped)))
    return (product + product.T) / (2 * max(len(arms), LEAST_PAIRS))


def register(
    prior: PriorMap, source: Facets, pose: np.ndarray, reaches: Sequence[float], most: int, pull: float = np.inf
) -> Fit:
    """One ICP for each of `reaches`, the metres within which points pair up, on at most `most` surfels.

    Points that are over `pull` metres from their surface do not move the pose.
    """
    target, moved = prior.around(apply(pose, source.points), reaches[0]).thinned(most), pose.copy()
    inliers, geometry = np.zeros(len(source.points), bool), np.zeros((6, 6))
    if not len(target.points):
        return Fit(pose, inliers, geometry)
    places, moved[:3, 3] = target.points - pose[:3, 3], 0.0  # ICP linearises about the origin
    clouds = _cloud(source.points), _cloud(places, target.normals)
    for reach in reaches:
        loss = _ICP.TukeyLoss(min(reach if reach > NEAR else reach / 2, pull))
        estimation = _ICP.TransformationEstimationPointToPlane(loss)
        result = _ICP.registration_icp(*clouds, reach, moved, estimation, _ICP.ICPConvergenceCriteria(1e-3, 3e-4, 12))
        moved = np.array(result.transformation)
    if not np.isfinite(moved).all():
        return Fit(pose, inliers, geometry)
    rows, partners = np.asarray(result.correspondence_set).reshape(-1, 2).T
    arms, normals = source.points[rows] @ moved[:3, :3].T, target.normals[partners]
    residuals = np.einsum("ij,ij->i", arms + moved[:3, 3] - places[partners], normals)
    limits = (ON_SURFACE + SLACK * np.linalg.norm(arms, axis=1)) * max(reaches[-1] / NEAR, 1.0)
    inliers[rows] = on_surface = (np.abs(residuals) < limits) | ~target.flat[partners]
    own, on_planes = source.normals[rows] @ moved[:3, :3].T, on_surface & target.flat[partners]
    agreeing = (np.abs(residuals) < limits) & (np.abs(np.einsum("ij,ij->i", own, normals)) > PARALLEL)
    both = agreeing & on_planes & source.flat[rows]
    geometry = _geometry(arms[both], own[both], normals[both])
    facing = np.linalg.eigvalsh(normals[on_planes].T @ normals[on_planes])[0] / max(np.count_nonzero(on_planes), 1)
    moved[:3, 3] += pose[:3, 3]
    return Fit(moved, inliers, geometry, _support(source, rows[agreeing]), float(facing))


def refine(
    prior: PriorMap, source: Facets, pose: np.ndarray, reach: float, turn: float, query: Query | None = None
) -> Fit:
    """The fit of a predicted pose that may be `reach` metres and `turn` radians off.

    In a narrow place ICP can fit a mirror's image by tipping the query over, which the odometry rules out. It can also
    draw a tread that the map lacks onto another. The `query`, if given, then sees through more of the map than before.
    """
    fit = register(prior, source, pose, (reach, NEAR) if reach > NEAR else (NEAR,), MOST_REFINED)
    tipped = angle_deg(fit.pose[:3, :3] @ pose[:3, :3].T) > np.degrees(turn)
    shifted = np.linalg.norm((fit.pose - pose)[:3, 3]) > ON_SURFACE
    if tipped or (query and shifted and seen_through(prior, query, fit.pose) > seen_through(prior, query, pose)):
        return register(prior, source, pose, (NEAR,), MOST_REFINED, pull=ON_SURFACE)
    return fit


def information_of(fit: Fit, query: Query) -> np.ndarray:
    """6x6, as `Fit.geometry`. Without what is left by chance of the noise in the normals, as along a corridor."""
    lengths = np.repeat((1.0, np.sqrt(np.square(query.facets.points).sum(axis=1).mean())), 3)
    values, vectors = np.linalg.eigh(fit.geometry / np.outer(lengths, lengths))
    return (vectors * np.maximum(values - NORMAL_NOISE, 0)) @ vectors.T * np.outer(lengths, lengths) / SIGMA**2


def seen_through(prior: PriorMap, query: Query, pose: np.ndarray) -> float:
    """Of the map's flat surfaces in view from a pose, the share that the query's rays pass through."""
    ends = query.facets.thinned(300).points
    near = prior.around(apply(pose, (ends * np.linspace(0.1, 1, 5)[:, None, None]).reshape(-1, 3)), 0.0)
    near, back = (
        near.part(near.flat & (near.points[:, 2] > pose[2, 3] + query.lasting_above)).thinned(20_000),
        inverse(pose),
    )
    hits, passes = sightings(apply(back, near.points), near.normals @ back[:3, :3].T, spread(query.views), ON_SURFACE)
    return float(np.sum(passes > hits)) / max(int(np.count_nonzero(passes + hits)), 50)
