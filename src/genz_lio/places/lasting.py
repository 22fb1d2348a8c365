"""What lasts in a place that changes: the ground, and what is taller than cars and goods."""

from __future__ import annotations

import numpy as np
from scipy.spatial import cKDTree

from genz_lio.geometry import apply, skew
from genz_lio.places.prior_map import CELL, UPRIGHT, PriorMap
from genz_lio.places.query import Query
from genz_lio.places.registration import Fit

TALL, COLUMN = 2.1, 0.3  # m above the ground; and beside such a point, within which all is of one structure
ALONE = 1.2  # m round a pole, in which nothing else is tall
LEAST_RETURNS, MOST_KEPT = 200, 0.9  # that last; and their share, beyond which nothing is gained


def lasting(query: Query) -> Query | None:
    """The query with only that, unless too little is left of it, or nearly all."""
    floor, points = float(np.percentile(query.returns[:, 2], 2)), query.facets.points
    upright = np.abs(query.facets.normals[:, 2]) < UPRIGHT
    tall = cKDTree(points[upright & (points[:, 2] > floor + TALL), :2])
    returns = query.returns[np.isfinite(tall.query(query.returns[:, :2], distance_upper_bound=COLUMN)[0])]
    if not LEAST_RETURNS < len(returns) < MOST_KEPT * len(query.returns):
        return None
    near, wider = (tall.query_ball_point(points[:, :2], reach, return_length=True) for reach in (2 * COLUMN, ALONE))
    standing = np.isfinite(tall.query(points[:, :2], distance_upper_bound=COLUMN)[0])
    ground = points[:, 2] < floor + TALL / 4
    poles = points[standing & (near == wider) & (near > 2) & (points[:, 2] > floor + TALL)]
    facets = query.facets.part(standing | (ground & ~upright))
    return query._replace(returns=returns, facets=facets, lasting_above=floor + TALL, poles=poles)


def with_poles(prior: PriorMap, query: Query, fit: Fit) -> Fit:
    """A pole is no plane, yet fixes both level directions if the map has it too."""
    if not len(query.poles):
        return fit
    placed = apply(fit.pose, query.poles)
    distances = cKDTree(prior.around(placed, CELL).points).query(placed, distance_upper_bound=CELL)[0]
    arms = placed[np.isfinite(distances)] - fit.pose[:3, 3]
    rows = np.concatenate((np.broadcast_to(np.eye(3), (len(arms), 3, 3)), skew(-arms)), axis=2)[:, :2].reshape(-1, 6)
    total = np.count_nonzero(np.abs(query.facets.normals[:, 2]) < UPRIGHT)
    geometry, support = fit.geometry + rows.T @ rows / total, min(fit.support, len(arms) / len(placed))
    return fit._replace(geometry=geometry, support=support, facing=fit.facing + len(arms) / total)
