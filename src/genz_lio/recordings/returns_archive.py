"""An archive of every deskewed return, as FAST-LIO2 saves them."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from genz_lio.config import Config
from genz_lio.core.inertial.deskew import deskew_all
from genz_lio.events import EventLog
from genz_lio.geometry import apply
from genz_lio.pipeline.tracker import Timed
from genz_lio.recordings.dense_archive import with_dense_limit
from genz_lio.recordings.map_archive import MapArchive


class ReturnsArchive(MapArchive):
    def __init__(self, folder: Path | None, config: Config, events: EventLog) -> None:
        super().__init__(folder, with_dense_limit(config, folder), events)

    def observe(self, result: Timed) -> None:
        super().observe(result)
        estimate, _, scan = result
        if scan and estimate.deskewing:
            cloud, _ = deskew_all(scan, estimate.deskewing, self._config.lidar)
            points = apply(estimate.world_from_imu @ estimate.calibration.imu_from_lidar, cloud.points)
            self._append(np.column_stack((points, cloud.intensity)))

    def _unseen(self, points: np.ndarray, note: bool) -> np.ndarray:
        """The estimator's own points are among the returns already."""
        return points[:0]
