"""An archive that also keeps all the returns, for a dense map or a grid."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from genz_lio.config import Config
from genz_lio.dense.collector import Collector
from genz_lio.events import EventLog
from genz_lio.geometry import apply
from genz_lio.pipeline.tracker import Timed
from genz_lio.recordings.dense_files import DenseFiles
from genz_lio.recordings.grid_files import GridMaker
from genz_lio.recordings.map_archive import MapArchive

DENSE_IN_A_FOLDER, DENSE_TEMPORARY = 50_000.0, 2000.0  # MB, unless archive.limit is set


def with_dense_limit(config: Config, folder: Path | None) -> Config:
    return config.updated({"archive.limit": config.archive.limit or (DENSE_IN_A_FOLDER if folder else DENSE_TEMPORARY)})


class DenseArchive(MapArchive):
    def __init__(self, folder: Path | None, config: Config, events: EventLog) -> None:
        super().__init__(folder, config, events)
        limit = with_dense_limit(config, folder).archive.limit
        self._collector, self._saving = Collector(folder, limit, config, events), config.saving
        self._files: DenseFiles | None = None

    def observe(self, result: Timed) -> None:
        super().observe(result)
        self._files = None
        self._collector.add(result)

    def worth_saving(self, live: np.ndarray) -> bool:
        return self._collector.viewed or (not self._saving.resolution and super().worth_saving(live))

    def saver(self, live: np.ndarray, transform: np.ndarray) -> Callable[[Path], int]:
        if not self._saving.resolution:
            return super().saver(live, transform)
        return partial(self._dense().save_map, transform=transform)

    def grid_maker(self, live: np.ndarray, transform: np.ndarray) -> GridMaker:
        return partial(self._dense().grid, transform=transform, route=apply(transform, self.route()))

    def _dense(self) -> DenseFiles:
        self._files = self._files or DenseFiles(self._collector.collected(), self._saving)
        return self._files
