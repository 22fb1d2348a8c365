"""Absolute and relative trajectory errors, and HILTI's score."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.errors import InputError
from genz_lio.geometry import angle_deg, apply, best_rotation, rigid
from genz_lio.recordings.trajectory import Trajectory

RPE_INTERVAL = 1.0  # s
GAP = 3.5  # usual intervals between two poses, across which nothing is interpolated
# Points for a control point whose error is under each bound, in metres.
HILTI_POINTS = {
    2022: ((0.01, 10), (0.03, 6), (0.06, 3), (0.10, 1)),
    2023: ((0.005, 20), (0.01, 10), (0.03, 6), (0.06, 5), (0.10, 3), (0.40, 1)),
}


class Score(NamedTuple):
    times: np.ndarray  # of the paired poses
    errors: np.ndarray  # m, of each pair after alignment
    truth_from_estimate: np.ndarray  # the 4x4 rigid alignment
    rpe: float | None  # rms over RPE_INTERVAL, m; None if the truth is too sparse
    rpe_deg: float | None  # None also if the truth has no orientations

    @property
    def ate(self) -> float:
        return rms(self.errors)


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def nearest_times(times: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    after = np.minimum(np.searchsorted(times, wanted), len(times) - 1)
    before = np.maximum(after - 1, 0)
    return np.where(np.abs(times[before] - wanted) <= np.abs(times[after] - wanted), before, after)


def associate(first: np.ndarray, second: np.ndarray, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """Pairs each time of the shorter list with the nearest of the longer, as evo does."""
    if len(second) < len(first):
        in_second, in_first = associate(second, first, tolerance)
        return in_first, in_second
    nearest = nearest_times(second, first)
    close = np.abs(second[nearest] - first) <= tolerance
    return np.flatnonzero(close), nearest[close]


def _sampled(track: Trajectory, times: np.ndarray) -> Trajectory:
    """On a cubic spline. Beyond its ends, and in its gaps, the nearest pose stands."""
    from scipy.interpolate import CubicSpline  # slow to import

    known, rows = np.unique(track.times, return_index=True)
    poses = track.poses[nearest_times(track.times, times)]
    if len(known) > 1:
        after, intervals = np.clip(known.searchsorted(times), 1, len(known) - 1), np.diff(known)
        inside = (times > known[0]) & (times < known[-1]) & (intervals[after - 1] < GAP * np.median(intervals))
        poses[inside, :3] = CubicSpline(known - known[0], track.poses[rows, :3])(times[inside] - known[0])
        left, _, right = np.linalg.svd(poses[:, :3, :3])
        poses[:, :3, :3] = left @ right
    return Trajectory(times, poses, track.oriented)


def at_the_same_times(estimate: Trajectory, truth: Trajectory, tolerance: float) -> tuple[Trajectory, Trajectory]:
    """The one with more poses is interpolated to those times of the other that `associate` pairs."""
    ours, theirs = associate(estimate.times, truth.times, tolerance)
    if len(truth.times) < len(estimate.times):
        return _sampled(estimate, truth.times[theirs]), truth._replace(
            times=truth.times[theirs], poses=truth.poses[theirs]
        )
    return estimate._replace(times=estimate.times[ours], poses=estimate.poses[ours]), _sampled(
        truth, estimate.times[ours]
    )


def _relative_errors(times: np.ndarray, ours: np.ndarray, true: np.ndarray, oriented: bool) -> tuple[float | None, ...]:
    """`ours` is already aligned, so displacements can be compared where the truth has no orientation."""
    ends = nearest_times(times, times + RPE_INTERVAL)
    starts = np.flatnonzero(np.abs(times[ends] - times - RPE_INTERVAL) < 0.15 * RPE_INTERVAL)
    if not len(starts):
        return None, None
    ends = ends[starts]
    if not oriented:
        miss = ours[:, :3, 3] - true[:, :3, 3]
        return rms(np.linalg.norm(miss[ends] - miss[starts], axis=1)), None
    error = np.linalg.inv(np.linalg.inv(true[starts]) @ true[ends]) @ np.linalg.inv(ours[starts]) @ ours[ends]
    return rms(np.linalg.norm(error[:, :3, 3], axis=1)), rms(angle_deg(error[:, :3, :3]))


def score(estimate: Trajectory, truth: Trajectory, tolerance: float = 0.1) -> Score:
    """Errors after a rigid alignment without scale. Stamps within `tolerance` seconds are paired."""
    ours, theirs = associate(estimate.times, truth.times, tolerance)
    if len(ours) < 3:
        raise InputError(
            f"Only {len(ours)} poses pair up within {tolerance:g} s: the estimate spans {estimate.times[0]:.1f} to "
            f"{estimate.times[-1]:.1f} s and the truth {truth.times[0]:.1f} to {truth.times[-1]:.1f} s. "
            "Check that both are of one recording, or use `genz-lio eval` with --time-offset or --max-gap."
        )
    poses, true_poses, times = estimate.poses[ours], truth.poses[theirs], estimate.times[ours]
    source, target = poses[:, :3, 3], true_poses[:, :3, 3]
    rotation = best_rotation(source - source.mean(axis=0), target - target.mean(axis=0))
    alignment = rigid(rotation, target.mean(axis=0) - rotation @ source.mean(axis=0))
    errors = np.linalg.norm(apply(alignment, source) - target, axis=1)
    rpe, rpe_deg = _relative_errors(times, alignment @ poses, true_poses, estimate.oriented and truth.oriented)
    return Score(times, errors, alignment, rpe, rpe_deg)


def hilti_score(errors: np.ndarray, control_points: int, year: int) -> float:
    """The share of the possible points, out of 100. A control point with no pose earns nothing."""
    table = HILTI_POINTS[year]
    earned = sum(next((points for bound, points in table if error < bound), 0) for error in errors)
    return 100 * earned / (table[0][1] * control_points)
