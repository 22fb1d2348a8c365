"""How one track compares with the truth."""

from __future__ import annotations

from typing import Mapping, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation, Slerp

from genz_lio.diagnosis.findings import GYRO_CONVERTED, REFUSED, STAMPS_CORRECTED
from genz_lio.geometry import angle_deg, apply, inverse
from genz_lio.recordings.trajectory import Trajectory
from genz_lio.scoring.metrics import rms, score
from genz_lio.simulation.motion import interpolated

WRONG_METRES, WRONG_DEGREES = 0.2, 2.0  # over the last second
FAILED_METRES, FAILED_SHARE = 0.2, 0.005  # an ATE above both, the second as a share of the route, is a failure
COVERED = 0.8  # of the truth's duration, by a track that has not failed
TRUTH_GAP = 0.25  # s, across which the truth is not interpolated
SEGMENT = 100.0  # m
INTERVENTIONS = {REFUSED: "refusal", STAMPS_CORRECTED: "mend", GYRO_CONVERTED: "mend", "lost": "new map"}


class Outcome(NamedTuple):
    """Lengths are in metres. A peer states neither a status nor a deviation, so its arrays are empty."""

    interventions: tuple[str, ...] | None
    ate: float = np.inf
    failed: bool = True
    drift: float = np.inf  # for each SEGMENT travelled
    height: float = np.inf  # the rms error, after the ATE's alignment
    cpu_s: float = np.nan
    tracking: np.ndarray = np.zeros(0, bool)  # for each scan
    wrong: np.ndarray = np.zeros(0, bool)
    deviations: np.ndarray = np.zeros(0)  # the error since the first pose, over the largest stated deviation
    events: tuple[str, ...] = ()  # their kinds


def wrong(times: np.ndarray, poses: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """For each pose, whether its motion over the last second is off by more than a robot can bear."""
    earlier = np.searchsorted(times, times - 1.05)
    ours, true = (np.linalg.inv(track[earlier]) @ track for track in (poses, truth))
    turns = angle_deg(ours[:, :3, :3] @ true[:, :3, :3].transpose(0, 2, 1))
    return (np.linalg.norm((ours - true)[:, :3, 3], axis=1) > WRONG_METRES) | (turns > WRONG_DEGREES)


def _drift(poses: np.ndarray, truth: np.ndarray, travelled: np.ndarray) -> float:
    """KITTI's measure. A route under twice the segment is measured over its half, and scaled."""
    ends = np.searchsorted(travelled, travelled + min(SEGMENT, travelled[-1] / 2), "right")
    starts = np.flatnonzero(ends < len(poses))
    ours, true = (np.linalg.inv(track[starts]) @ track[ends[starts]] for track in (poses, truth))
    errors = np.linalg.norm((ours - true)[:, :3, 3], axis=1)
    return SEGMENT * float(np.mean(errors / (travelled[ends[starts]] - travelled[starts])))


def _known(truth: Trajectory, times: np.ndarray) -> np.ndarray:
    after = np.clip(np.searchsorted(truth.times, times), 1, len(truth.times) - 1)
    inside = (times > truth.times[0] - 1e-3) & (times < truth.times[-1] + 1e-3)
    return inside & (truth.times[after] - truth.times[after - 1] < TRUTH_GAP)


def _interpolated(truth: Trajectory, times: np.ndarray) -> np.ndarray:
    poses, times = np.tile(np.eye(4), (len(times), 1, 1)), np.clip(times, truth.times[0], truth.times[-1])
    poses[:, :3, :3] = Slerp(truth.times, Rotation.from_matrix(truth.poses[:, :3, :3]))(times).as_matrix()
    poses[:, :3, 3] = interpolated(truth.times, truth.poses[:, :3, 3], times)
    return poses


def outcome(track: Mapping[str, np.ndarray], truth: Trajectory, imu_delay: float) -> Outcome:
    """The track's times are the LiDAR's and the truth's are the IMU's, so each pose meets its own scan's truth."""
    steps = {INTERVENTIONS[kind] for kind in track.get("events", ()) if kind in INTERVENTIONS}
    found = Outcome(tuple(sorted(steps)) if "events" in track else None, events=tuple(track.get("events", ())))
    times = track.get("times", np.zeros(0)) + imu_delay
    known = _known(truth, times)
    if known.sum() < 3 or np.ptp(times) < COVERED * np.ptp(truth.times) or not np.isfinite(track["poses"]).all():
        return found
    times, poses, true = times[known], track["poses"][known], _interpolated(truth, times[known])
    scored, places = score(Trajectory(times, poses), Trajectory(times, true)), true[:, :3, 3]
    travelled = np.cumsum(np.linalg.norm(np.diff(places, axis=0, prepend=places[:1]), axis=1))
    found = found._replace(
        ate=scored.ate,
        failed=bool(scored.ate > max(FAILED_METRES, FAILED_SHARE * travelled[-1])),
        drift=_drift(poses, true, travelled),
        height=rms((apply(scored.truth_from_estimate, poses[:, :3, 3]) - places)[:, 2]),
    )
    if "sigmas" not in track:
        return found
    errors = np.linalg.norm(apply(true[0] @ inverse(poses[0]), poses[:, :3, 3]) - places, axis=1)
    return found._replace(
        cpu_s=float(track["cpu_s"]),
        tracking=track["tracking"][known],
        wrong=wrong(times, poses, true),
        deviations=errors / np.maximum(track["sigmas"][known], 1e-6),
    )
