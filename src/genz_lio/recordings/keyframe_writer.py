"""Writes a run's keyframes as other tools read them, and beside them what the back end needs."""

from __future__ import annotations

import math
from pathlib import Path
from typing import Any, Callable

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Estimate
from genz_lio.core.drift import levered
from genz_lio.core.inertial.deskew import deskew_all
from genz_lio.core.reasons import Reason
from genz_lio.core.state import GRAVITY, STANDARD_GRAVITY
from genz_lio.dense.collector import fit_to_map
from genz_lio.events import EventLog
from genz_lio.geometry import angle_deg
from genz_lio.pipeline.records import Archive
from genz_lio.pipeline.session import Session
from genz_lio.pipeline.tracker import Timed
from genz_lio.recordings.files import LineFile, write_error
from genz_lio.recordings.map_files import write_map
from genz_lio.recordings.run_folder import KEYFRAMES, POSES, SCAN_FOLDER, RunFolder, segment_folder
from genz_lio.recordings.trajectory import tum_line

FORMAT = 1
UPPER = np.triu_indices(6)
COLUMNS = ("time", "piece", "up_x", "up_y", "up_z", "up_sigma", *(f"drift_{i}{j}" for i, j in zip(*UPPER)))
SPACING, NEAREST, FARTHEST, TURN = 0.15, 0.4, 2.5, 20.0  # of the scale indicator; m; m; degrees


def _lidar_pose(estimate: Estimate) -> np.ndarray:
    return estimate.world_from_imu @ estimate.calibration.imu_from_lidar


class KeyframeWriter:
    """Each line follows its scan's file, so a run that is killed leaves a folder that can be refined."""

    def __init__(self, folder: Path, config: Config) -> None:
        self._folder, self._lidar = folder, config.lidar
        try:
            (folder / SCAN_FOLDER).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise write_error(folder / SCAN_FOLDER, error) from None
        self._table, self._poses = LineFile(folder / KEYFRAMES), LineFile(folder / POSES)
        self._table.write(f"# format {FORMAT}\n{','.join(COLUMNS)}\n")
        self.placement = np.eye(4)  # of the odometry's world in the files'
        self._count = self._piece = 0
        self._drift = np.zeros((6, 6))  # since the last keyframe
        self._last: Estimate | None = None  # keyframe
        self._waiting: tuple[Timed, np.ndarray] | None = None  # the last good scan since, and the drift up to it

    def add(self, result: Timed) -> None:
        estimate = result.estimate
        if not (good := fit_to_map(result)):
            self._flush()
        if estimate.step:
            step = estimate.step.last_from_this
            way = estimate.world_from_imu[:3, :3] @ step[:3, :3].T @ step[:3, 3]
            self._drift = levered(self._drift, way) + estimate.step.covariance
        if estimate.cause is Reason.NEW_MAP:
            self._piece += 1
            self._drift = self._drift + estimate.pose_covariance
        begins_map = estimate.cause is Reason.NEW_MAP and result.scan and estimate.deskewing
        if good or begins_map:
            self._waiting = result, self._drift
            if begins_map or self._due(estimate):
                self._flush()

    def close(self) -> None:
        self._flush()
        self._table.close()
        self._poses.close()

    def _due(self, estimate: Estimate) -> bool:
        if not self._last:
            return True
        last, pose = self._last.world_from_imu, estimate.world_from_imu
        spacing = min(max(SPACING * estimate.statistics.scale, NEAREST), FARTHEST)
        return math.dist(last[:3, 3], pose[:3, 3]) > spacing or bool(angle_deg(last[:3, :3].T @ pose[:3, :3]) > TURN)

    def _flush(self) -> None:
        """Where the scans leave a direction free, the filter's own covariance grows, and that is drift too."""
        if not self._waiting:
            return
        ((estimate, _, scan), drift), self._waiting = self._waiting, None
        assert scan and estimate.deskewing
        values, vectors = np.linalg.eigh(
            estimate.belief.pose_covariance() - (self._last or estimate).belief.pose_covariance()
        )
        turn = np.kron(np.eye(2), self.placement[:3, :3])
        drift = turn @ (drift + vectors * np.maximum(values, 0) @ vectors.T) @ turn.T
        cloud, _ = deskew_all(scan, estimate.deskewing, self._lidar)
        path, rows = self._folder / SCAN_FOLDER / f"{self._count:06}.pcd", np.column_stack(cloud[:2])
        write_map(path, [rows], len(rows), np.eye(4), durable=False)
        pose, gravity = _lidar_pose(estimate), estimate.belief.state.gravity
        up, sigma = -gravity @ pose[:3, :3] / np.linalg.norm(gravity), estimate.belief.sigmas()[GRAVITY][:2].max()
        numbers = ",".join(f"{value:.9g}" for value in (*up, sigma / STANDARD_GRAVITY, *drift[UPPER]))
        self._table.write(f"{estimate.time:.6f},{self._piece},{numbers}\n")
        self._poses.write(tum_line(estimate.time, self.placement @ pose))
        self._count, self._last, self._drift = self._count + 1, estimate, np.zeros((6, 6))


class ScanSavingSession(Session):
    """With `saving.scans`, it also writes the keyframes of each segment."""

    def __init__(
        self,
        config: Config,
        events: EventLog,
        folder: RunFolder | None,
        new_archive: Callable[[], Archive],
        imu_from_frame: np.ndarray,
    ) -> None:
        self._writer: KeyframeWriter | None = None
        super().__init__(config, events, folder, new_archive, imu_from_frame)

    def restart(self) -> None:
        self._close_writer()
        super().restart()

    def record(self, results: list[Timed]) -> None:
        super().record(results)
        if results and self.config.saving.scans and isinstance(self.folder, RunFolder):
            self._writer = self._writer or KeyframeWriter(segment_folder(self.folder.folder, self.segment), self.config)
            self._writer.placement = self.folder.placement
            for result in results:
                self._writer.add(result)

    def close(self, scans_read: int, details: dict[str, Any]) -> dict[str, Any]:
        summary = super().close(scans_read, details)
        self._close_writer()
        return summary

    def _close_writer(self) -> None:
        writer, self._writer = self._writer, None
        if writer and self.folder:
            writer.close()
