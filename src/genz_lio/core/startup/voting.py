"""A velocity with no first guess, from how the landmarks shift between the first scans.

Registration from a guess of zero stays at zero wherever most of the view is the same from every place, as on open water
or among traffic. Here each pair of landmark points at one height votes for the velocity that would make them the same.
"""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Scan
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.deskew import deskew, deskewing
from genz_lio.core.inertial.propagation import integrate, state_before
from genz_lio.core.matching.landmarks import on_landmarks
from genz_lio.core.state import State
from genz_lio.core.voxelization.downsampling import voxelize
from genz_lio.geometry import apply

SPACING, MOST_POINTS = 0.4, 400  # m between the points that vote, and their number in one scan
FASTEST, STEP = 45.0, 0.25  # m/s
BASELINES = 0.5, 0.75, 1.0  # shares of the scans that lie between the two compared
PEAK, SURROUNDINGS = 0.4, 1.6  # m/s: the widths of the two blurs whose difference is the score
OBJECT_SIZE = 2.5  # m
BEAM_GAP = 0.02  # of the range: how far apart in height two views of one thing may be
CLEAR_LEAD = 1.7  # of the best score over the best elsewhere
COMPANY = 0.5  # of the score near zero, which all that travels along adds to, that is enough for another to win
_SPEEDS = np.arange(-FASTEST, FASTEST + STEP / 2, STEP)


class Vote(NamedTuple):
    velocity: np.ndarray
    clear: bool  # no other comes near its score


def _landmarks(scan: Scan, first: State, time: float, imu: ImuBuffer, config: Config) -> np.ndarray:
    """(n, 3), in the frame of the state `first` at `time`."""
    end, _ = integrate(first, imu.steps(time, max(scan.end, time + 1e-3)))
    steps = imu.steps(min(scan.start, scan.end - 0.01), scan.end)
    motion = integrate(state_before(end, steps), steps)[1]
    cloud = deskew(scan, deskewing(scan, motion, 0.0, config.extrinsic.matrix), config)
    points, pose = (
        voxelize(cloud, SPACING, len(cloud.points)).sparse.points,
        end.map_from_lidar(config.extrinsic.matrix),
    )
    points = points[on_landmarks(points, pose)]
    return apply(pose, points[:: len(points) // MOST_POINTS + 1])


def _shares(points: np.ndarray) -> np.ndarray:
    """Weights by which a large object does not drown the others, and a near one, maybe a vehicle, counts less."""
    x, y = points[:, 0], points[:, 1]
    neighbours = ((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 < OBJECT_SIZE**2).sum(axis=1)
    return np.sqrt(np.linalg.norm(points, axis=1) / neighbours)


@lru_cache(maxsize=None)
def _blur(width: float) -> np.ndarray:
    """Cut off, since products of tiny numbers are slow."""
    apart = np.abs(_SPEEDS[:, None] - _SPEEDS) / width
    return (np.exp(-(np.minimum(apart, 5) ** 2) / 2) / width * (apart < 5)).astype(np.float32)


def _blurred(votes: np.ndarray, width: float) -> np.ndarray:
    return _blur(width) @ votes @ _blur(width)


def _histogram(velocities: np.ndarray, weights: np.ndarray) -> np.ndarray:
    side, (x, y) = len(_SPEEDS), np.floor((velocities + FASTEST) / STEP + 0.5).astype(np.int64)
    inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) < side)
    return np.bincount((x * side + y)[inside], weights[inside], side**2).reshape(side, side).astype(np.float32)


def _peak(scores: np.ndarray) -> tuple[Vote, float]:
    x, y = _SPEEDS[list(np.unravel_index(scores.argmax(), scores.shape))]
    elsewhere, best = np.hypot(_SPEEDS[:, None] - x, _SPEEDS - y) > 2 * SURROUNDINGS, float(scores.max())
    return Vote(np.array([x, y, 0.0]), bool(best > CLEAR_LEAD * scores[elsewhere].max())), best


def _scores(before: np.ndarray, after: np.ndarray, elapsed: float) -> np.ndarray:
    """Two grids over the velocities: from all the points, and from those that did not stay where they were."""
    level = np.abs(before[:, None, 2] - after[:, 2]) < SPACING + BEAM_GAP * np.linalg.norm(after, axis=1)
    (earlier, later), stayed = np.nonzero(level), np.zeros(len(before), bool)
    shifts = before.T[:2].take(earlier, axis=1) - after.T[:2].take(later, axis=1)
    stayed[earlier[np.square(shifts).sum(axis=0) < (SPACING / 2) ** 2]] = True
    weights = _shares(before)[earlier] * _shares(after)[later]
    votes = (_histogram(shifts / elapsed, share) for share in (weights, weights * ~stayed[earlier]))
    return np.array([_blurred(grid, PEAK) - _blurred(grid, SURROUNDINGS) for grid in votes])


def voted_velocity(scans: Sequence[Scan], level: State, imu: ImuBuffer, config: Config) -> Vote:
    """The horizontal velocity of `level`, a state at the first scan's end with z up.

    All baselines must agree, since a row of like things gives each a false peak at a velocity of its own.
    """
    time, later = scans[0].end, [scans[max(round(baseline * (len(scans) - 1)), 1)] for baseline in BASELINES]
    before = _landmarks(scans[0], level, time, imu, config)
    each = [_scores(before, _landmarks(scan, level, time, imu, config), scan.end - time) for scan in later]
    scores, moved = np.maximum(each, 0).prod(axis=0) ** (1 / len(each))
    fast, score = _peak(np.where(np.hypot(_SPEEDS[:, None], _SPEEDS) < 2 * SURROUNDINGS, 0.0, moved))
    on_flank = moved[np.hypot(_SPEEDS[:, None] - fast.velocity[0], _SPEEDS - fast.velocity[1]) < 2 * PEAK].max() > score
    vote = fast if fast.clear and not on_flank and score > COMPANY * scores.max() else _peak(scores)[0]
    reach = np.percentile(np.linalg.norm(before, axis=1), 90) if vote.clear else 0.0
    way = np.linalg.norm(vote.velocity) * (scans[-1].end - time)  # beyond the reach, no landmark is in both views
    return Vote(vote.velocity, bool(way < reach))
