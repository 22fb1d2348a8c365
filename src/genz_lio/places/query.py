"""What the robot has seen lately, in the odometry's world."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np

from genz_lio.core.data import LEAST_POINTS, Estimate, Status
from genz_lio.core.visibility.range_image import RangeImage
from genz_lio.geometry import angle_deg, apply
from genz_lio.places.prior_map import CELL, ON_SURFACE, Facets, facets_of
from genz_lio.surfaces.sight import sightings, view_of
from genz_lio.surfaces.surfels import surfels

RECENT, MOST_KEPT = 4, 30  # keyframes that are always kept, and in all
DISTINCT_METRES, DISTINCT_DEGREES = 0.3, 15.0  # between older ones
REACH = 60.0  # m from the robot
MOST_POINTS = 8000  # of a keyframe
MOST_VIEWS = 8
UNSEEN = 1.5  # s without a sight, after which the robot may be anywhere
NO_DRIFT = np.zeros((3, 3))


def drift_of(estimate: Estimate) -> np.ndarray:
    """The covariance that its step adds to the position, in the world's axes."""
    return estimate.step.covariance[:3, :3] if estimate.step else NO_DRIFT


class Sight(NamedTuple):
    """What localisation needs of an estimate."""

    time: float
    world_from_lidar: np.ndarray
    points: np.ndarray  # (n, 3) in the LiDAR frame
    degraded: bool = False
    lost: bool = False
    drift: np.ndarray = NO_DRIFT  # 3x3, m²: what the odometry says that its position has gained since the last sight

    @classmethod
    def of(cls, estimate: Estimate, skipped: np.ndarray = NO_DRIFT) -> Sight:
        """`skipped` is the drift of the estimates between the last sight and this one."""
        pose, dense = estimate.world_from_imu @ estimate.calibration.imu_from_lidar, estimate.clouds.dense
        points = dense.points[~dense.suspect].astype(np.float32)
        degraded, lost = estimate.status is Status.DEGRADED, estimate.status is Status.LOST
        return cls(estimate.time, pose, points, degraded, lost, skipped + drift_of(estimate))

    @property
    def blind(self) -> bool:
        return len(self.points) < LEAST_POINTS


class Keyframe(NamedTuple):
    view: RangeImage
    points: np.ndarray  # (n, 3) in the world


class Query(NamedTuple):
    """In the world's axes, about the LiDAR's last position, so that a turn does not move that."""

    position: np.ndarray
    returns: np.ndarray  # (n, 3)
    facets: Facets
    views: list[RangeImage]
    lasting_above: float = -np.inf  # the height from which the map's surfaces are expected to be there still
    poles: np.ndarray = np.zeros((0, 3))  # points on them, where they are needed to fix the place

    @classmethod
    def of(cls, keyframes: Sequence[Keyframe], earlier: Sequence[Keyframe] = ()) -> Query:
        """Without what they, or the `earlier` ones, saw through: people, an operator and stray returns."""
        position, shift = keyframes[-1].view.map_from_lidar[:3, 3], np.zeros((4, 4))
        shift[:3, 3] = position
        returns = np.concatenate([keyframe.points for keyframe in keyframes]) - position
        distances = np.linalg.norm(returns, axis=1)
        returns = returns[distances <= max(REACH, np.percentile(distances, 25))]
        views = [view._replace(map_from_lidar=view.map_from_lidar - shift) for view, _ in (*earlier, *keyframes)]
        found, rows = surfels(returns, CELL)
        hits, passes = sightings(found.means, found.normals, spread(views), ON_SURFACE)
        lasting = (passes <= hits)[rows]
        returns = returns[lasting] if lasting.any() else returns
        return cls(position, returns, facets_of(returns), views[len(earlier) :])


def spread(views: list[RangeImage]) -> list[RangeImage]:
    return views[:: -(len(views) // MOST_VIEWS + 1)]


def distinct(first: np.ndarray, second: np.ndarray) -> bool:
    turn = angle_deg(first[:3, :3] @ second[:3, :3].T)
    return bool(np.linalg.norm((first - second)[:3, 3]) > DISTINCT_METRES or turn > DISTINCT_DEGREES)


def with_keyframe(keyframes: list[Keyframe], sight: Sight) -> list[Keyframe]:
    """Standing still does not push out what was seen on the way."""
    points = apply(sight.world_from_lidar, sight.points[:: len(sight.points) // MOST_POINTS + 1])
    kept = [*keyframes, Keyframe(view_of(sight.points, sight.world_from_lidar), points)]
    if len(kept) > RECENT + 1 and not distinct(*(item.view.map_from_lidar for item in kept[-RECENT - 2 : -RECENT])):
        del kept[-RECENT - 1]
    return kept[-MOST_KEPT:]
