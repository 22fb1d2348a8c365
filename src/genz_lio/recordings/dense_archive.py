"""An archive that also keeps all the returns, for a dense map or a grid."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from genz_lio.config import Config
from genz_lio.dense.collector import Collector
from genz_lio.events import EventLog
from genz_lio.pipeline.tracker import Timed
from genz_lio.recordings.dense_files import DenseFiles
from genz_lio.recordings.map_archive import MapArchive

DENSE_IN_A_FOLDER, DENSE_TEMPORARY = 50_000.0, 2000.0  # MB, unless archive.limit is set


class DenseArchive(MapArchive):
    def __init__(self, folder: Path | None, config: Config, events: EventLog) -> None:
        super().__init__(folder, config, events)
        limit = config.archive.limit or (DENSE_IN_A_FOLDER if folder else DENSE_TEMPORARY)
        self._collector, self._saving = Collector(folder, limit, config, events), config.saving
        self._files: DenseFiles | None = None

    def observe(self, result: Timed) -> None:
        self._files = None
        self._collector.add(result)

    @property
    def viewed(self) -> bool:
        """Whether any scan was good enough."""
        return self._collector.viewed

    def worth_saving(self, live: np.ndarray) -> bool:
        return self.viewed if self._saving.resolution else super().worth_saving(live)

    def saver(self, live: np.ndarray, transform: np.ndarray) -> Callable[[Path], int]:
        if not self._saving.resolution:
            return super().saver(live, transform)
        return partial(self._dense().save_map, transform=transform)

    def save_grid(self, path: Path) -> None:
        self._dense().save_grid(path)

    def _dense(self) -> DenseFiles:
        self._files = self._files or DenseFiles(self._collector.collected(), self._saving, self._events)
        return self._files
