"""The whole route's map: points that left the estimator wait on disk until the map is saved."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import Iterator

import numpy as np

from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.geometry import apply
from genz_lio.recordings.files import atomic

_POINT_BYTES = 16
_BATCH = 1 << 19  # points

# Written here rather than by Open3D, whose writers need the whole route in memory at once.
_HEADERS = {
    ".pcd": "VERSION 0.7\nFIELDS x y z intensity\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 1 1 1 1\nWIDTH {0}\nHEIGHT 1\n"
    "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {0}\nDATA binary\n",
    ".ply": "ply\nformat binary_little_endian 1.0\nelement vertex {0}\nproperty float x\nproperty float y\n"
    "property float z\nproperty float intensity\nend_header\n",
}


def check_map_name(path: Path) -> None:
    if path.suffix.lower() not in _HEADERS:
        raise InputError(f"Cannot tell the map format of {path}; end its name in .pcd or .ply.")


class MapArchive:
    """Points are (n, 4): x, y, z and intensity. One thread may save while another adds."""

    def __init__(self, folder: Path | None, events: EventLog) -> None:
        self._events = events
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115  (lives as long as the archive)
        self.count = 0

    def add(self, points: np.ndarray) -> None:
        data = points.astype("<f4").tobytes()
        try:
            written = os.pwrite(self._file.fileno(), data, self.count * _POINT_BYTES)
        except OSError:
            written = 0
        self.count += written // _POINT_BYTES
        if written < len(data):
            self._events.warn("map_incomplete", "The disk is full, so a saved map will lack parts of the route.", 0.0)

    def batches(self, live: np.ndarray, count: int) -> Iterator[np.ndarray]:
        """The first `count` archived points, then the `live` ones."""
        for first in range(0, count, _BATCH):
            data = os.pread(self._file.fileno(), min(_BATCH, count - first) * _POINT_BYTES, first * _POINT_BYTES)
            yield np.frombuffer(data, "<f4").reshape(-1, 4)
        for first in range(0, len(live), _BATCH):
            yield live[first : first + _BATCH]

    def sample(self, live: np.ndarray, most: int) -> np.ndarray:
        stride = (self.count + len(live)) // most + 1
        parts = [batch[::stride].astype("<f4") for batch in self.batches(live, self.count)]
        return np.concatenate([np.empty((0, 4), "<f4"), *parts])

    def save(self, path: Path, live: np.ndarray, count: int, transform: np.ndarray) -> int:
        """Writes `batches` as PCD or PLY, moved by a 4x4 transform. Returns the number of points."""
        check_map_name(path)
        with atomic(path, durable=True) as stream:
            stream.write(_HEADERS[path.suffix.lower()].format(count + len(live)).encode())
            for batch in self.batches(live, count):
                stream.write(np.column_stack((apply(transform, batch[:, :3]), batch[:, 3])).astype("<f4").tobytes())
        return count + len(live)
