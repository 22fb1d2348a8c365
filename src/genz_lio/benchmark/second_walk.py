"""A map from one walk, and the odometry of another in the same place, with their truth."""

from __future__ import annotations

from dataclasses import replace
from typing import Iterable, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from genz_lio.core.data import NO_CLOUDS, Estimate
from genz_lio.events import EventLog
from genz_lio.geometry import angle_deg, apply, inverse
from genz_lio.localisation.localiser import Hint, Localiser
from genz_lio.localisation.states import LOCALISED
from genz_lio.places.prior_map import PriorMap
from genz_lio.recordings.trajectory import Trajectory
from genz_lio.scoring.metrics import score
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape
from genz_lio.surfaces.surfels import merged

SURVEY_SPACING, SURVEY_STRIDE = 0.08, 3  # m between points; and scans
HINT_ERROR = np.array([2.1, -2.1, 0.0, 30.0])  # m and degrees


def true_from_world(recording: Recording, estimates: list[Estimate]) -> np.ndarray:
    """What ties a map that these estimates made to the true world."""
    times, poses = np.array([item.time for item in estimates]), np.array([item.world_from_imu for item in estimates])
    return score(Trajectory(times, poses), Trajectory(times, recording.world_from_imu(times))).truth_from_estimate


class OwnMap(NamedTuple):
    """What `--save-map` gives, in the true world."""

    points: np.ndarray  # (n, 3)
    route: np.ndarray  # (m, 3): the true positions of the walk that made it
    drift: np.ndarray  # (m, 3): by how much it is displaced there

    @classmethod
    def of(cls, recording: Recording) -> OwnMap:
        points: list[np.ndarray] = []
        played = Tape.of(recording).play(recording.config(), points.append, evict_at_end=True)
        estimates = [replace(timed.estimate, clouds=NO_CLOUDS) for timed in played]
        aligned = true_from_world(recording, estimates)
        route = recording.world_from_imu(np.array([item.time for item in estimates]))[:, :3, 3]
        drift = apply(aligned, np.array([item.world_from_imu[:3, 3] for item in estimates])) - route
        return cls(apply(aligned, np.concatenate(points)[:, :3]), route, drift)


def survey(recording: Recording) -> np.ndarray:
    """(n, 3): its returns at their true poses, as a map without drift."""
    rig, rows = recording.rig, []
    for sweep in map(recording.sweep, range(0, recording.scan_count, SURVEY_STRIDE)):
        poses = recording.world_from_imu(sweep.stamp + recording.imu_delay + sweep.times[:, 0]) @ rig.imu_from_lidar
        points = sweep.points @ poses[:, :3, :3].transpose(0, 2, 1) + poses[:, None, :3, 3]
        points = points[np.isfinite(points[..., 0])]
        rows.append(merged(np.column_stack((points, np.ones(len(points)))), SURVEY_SPACING))
    return merged(np.concatenate(rows), SURVEY_SPACING)[:, :3]


class Walk(NamedTuple):
    estimates: list[Estimate]
    truth: np.ndarray  # (n, 4, 4) of the IMU
    imu_from_lidar: np.ndarray  # the true one

    @classmethod
    def of(cls, recording: Recording, tape: Tape) -> Walk:
        estimates = [timed.estimate for timed in tape.play(recording.config())]
        return cls(
            estimates,
            recording.world_from_imu(np.array([item.time for item in estimates])),
            recording.rig.imu_from_lidar,
        )

    def within(self, own: OwnMap) -> Walk:
        """With each true position where that map has the place."""
        truth = self.truth.copy()
        truth[:, :3, 3] += own.drift[KDTree(own.route).query(truth[:, :3, 3])[1]]
        return self._replace(truth=truth)

    def hint(self, row: int = 0) -> Hint:
        """3 m and 30° off."""
        pose = self.truth[row]
        values = np.append(pose[:3, 3], np.degrees(np.arctan2(pose[1, 0], pose[0, 0]))) + HINT_ERROR
        return Hint.of(tuple(values), self.estimates[row].world_from_imu)

    def errors(self, localiser: Localiser, rows: Iterable[int], until_placed: bool = False) -> np.ndarray:
        """(n, 3) for those rows: metres, degrees, and the LiDAR's degrees. NaN while the state is not `localised`."""
        errors = []
        for row in rows:
            fix, error = localiser.locate(self.estimates[row], False), [np.nan] * 3
            if fix.state == LOCALISED and fix.map_from_world is not None:
                off = inverse(self.truth[row]) @ fix.map_from_world @ self.estimates[row].world_from_imu
                lidar = inverse(self.imu_from_lidar) @ off @ self.estimates[row].calibration.imu_from_lidar
                error = [float(np.linalg.norm(off[:3, 3])), *angle_deg(np.array((off, lidar))[:, :3, :3])]
            errors.append(error)
            if until_placed and fix.state == LOCALISED:
                break
        return np.array(errors)


def prior_of(points: np.ndarray) -> PriorMap:
    return PriorMap(points, EventLog())
