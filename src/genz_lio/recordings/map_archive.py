"""The whole route's map: points that left the estimator wait on disk until the map is saved."""

from __future__ import annotations

import math
import os
import tempfile
from array import array
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Callable, Iterator

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Status
from genz_lio.events import EventLog
from genz_lio.geometry import apply
from genz_lio.pipeline.tracker import Timed
from genz_lio.recordings.map_files import write_map
from genz_lio.recordings.places import Places

if TYPE_CHECKING:
    from genz_lio.dense.occupancy import Grid
    from genz_lio.recordings.grid_files import GridMaker

IN_A_FOLDER, TEMPORARY = 4000.0, 100.0  # MB, unless archive.limit is set
STEP, GRID_POINTS = 0.1, 5_000_000  # m between the route's positions; and the most that a grid is made of
_POINT_BYTES = 16
_BATCH, _CHUNK = 1 << 19, 64  # points that are read, and that are replaced, at a time
_THINNED = "The map's archive is full, so a saved map will be sparser. Raise archive.limit to keep every point."


class MapArchive:
    """Points are (n, 4): x, y, z and intensity. One thread may save while another adds.

    A place is stored once. At the limit, the file becomes a reservoir sample of all that was added.
    """

    def __init__(self, folder: Path | None, config: Config, events: EventLog) -> None:
        self._config, self._events, self._enabled = config, events, config.archive.enabled
        self._route = array("d")
        self._most = max(int(1e6 * (config.archive.limit or (IN_A_FOLDER if folder else TEMPORARY))) // _POINT_BYTES, 1)
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115  (lives as long as the archive)
        self._places, self._random = Places(config.map.root_size), np.random.default_rng(0)
        self.count = self._offered = 0

    def add(self, points: np.ndarray) -> None:
        if self._enabled:
            self._append(self._unseen(points, note=True))

    def _unseen(self, points: np.ndarray, note: bool) -> np.ndarray:
        return self._places.unseen(points, note)

    def _append(self, points: np.ndarray) -> None:
        room, self._offered = self._most - self.count, self._offered + len(points)
        self.count += self._write(points[:room], self.count)
        if len(points) > room:
            self._events.decided("archive", _THINNED)
            chosen = self._random.permutation(points[room:][self._chance(len(points) - room)])
            for first in range(0, len(chosen), _CHUNK):
                chunk = chosen[first : first + _CHUNK][: self.count]
                self._write(chunk, int(self._random.integers(self.count - len(chunk) + 1)))

    def observe(self, result: Timed) -> None:
        """Takes each scan."""
        position = result.estimate.belief.state.position.tolist()
        if result.estimate.status is not Status.LOST and (
            not self._route or math.dist(self._route[-3:], position) > STEP
        ):
            self._route.extend(position)

    def route(self) -> np.ndarray:
        """(n, 3) positions of the IMU."""
        return np.reshape(self._route[:], (-1, 3))

    def worth_saving(self, live: np.ndarray) -> bool:
        return bool(self.count or len(live))

    def sample(self, live: np.ndarray, most: int) -> np.ndarray:
        if self._offered:  # else there is nothing to leave out, and the copies would be a run's peak of memory
            live = self._unseen(live, note=False)
            live = live[self._chance(len(live))]
        stride = (self.count + len(live)) // most + 1
        parts = [batch[::stride].astype("<f4") for batch in self._batches(live, self.count)]
        return np.concatenate([np.empty((0, 4), "<f4"), *parts])

    def saver(self, live: np.ndarray, transform: np.ndarray) -> Callable[[Path], int]:
        """A function that writes the archived points and the `live` ones, moved by a 4x4 transform, and counts them."""
        return partial(self._save, self._unseen(live, note=False), self.count, transform)

    def grid_maker(self, live: np.ndarray, transform: np.ndarray) -> GridMaker:
        """Likewise, a function that makes their grid, given the path that it is meant for."""
        from genz_lio.dense.floors import on_floor
        from genz_lio.dense.point_grid import grid_of_points

        live, count, route = self._unseen(live, note=False), self.count, apply(transform, self.route())

        def make(path: Path, *, floor: float | None = None) -> Grid:
            parts = [batch[:: count // GRID_POINTS + 1, :3] for batch in self._batches(live, count)]
            points = apply(transform, np.concatenate([route[:0], *parts]))
            return grid_of_points(points, route[on_floor(route[:, 2], floor)], self._config.saving)

        return make

    def _save(self, live: np.ndarray, count: int, transform: np.ndarray, path: Path) -> int:
        return write_map(path, self._batches(live, count), count + len(live), transform)

    def _chance(self, count: int) -> np.ndarray:
        return self._random.random(count) * self._offered <= self._most

    def _write(self, points: np.ndarray, row: int) -> int:
        data = points.astype("<f4").tobytes()
        try:
            written = os.pwrite(self._file.fileno(), data, row * _POINT_BYTES)
        except OSError:
            written = 0
        if written < len(data):
            self._events.warn("map_incomplete", "The disk is full, so a saved map will lack parts of the route.", 0.0)
        return written // _POINT_BYTES

    def _batches(self, live: np.ndarray, count: int) -> Iterator[np.ndarray]:
        """The first `count` archived points, then the `live` ones."""
        for first in range(0, count, _BATCH):
            data = os.pread(self._file.fileno(), min(_BATCH, count - first) * _POINT_BYTES, first * _POINT_BYTES)
            yield np.frombuffer(data, "<f4").reshape(-1, 4)
        for first in range(0, len(live), _BATCH):
            yield live[first : first + _BATCH]
