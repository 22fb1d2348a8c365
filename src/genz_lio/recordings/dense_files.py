"""Writes the dense map, and makes its occupancy grid."""

from __future__ import annotations

from itertools import compress
from pathlib import Path
from typing import Iterator

import numpy as np

from genz_lio.config.schema import Saving
from genz_lio.dense.cleaning import cleaned
from genz_lio.dense.collector import CELL, Collected
from genz_lio.dense.floors import on_floor
from genz_lio.dense.occupancy import Grid, occupancy
from genz_lio.dense.spool import Piece, Spool
from genz_lio.errors import InputError
from genz_lio.geometry import apply, rigid
from genz_lio.recordings.files import write_error
from genz_lio.recordings.map_files import write_map


class DenseFiles:
    """The map is cleaned once, when it is first needed."""

    def __init__(self, collected: Collected, config: Saving) -> None:
        self._collected, self._config = collected, config
        self._cleaned: tuple[Spool, list[Piece]] | None = None

    def save_map(self, path: Path, transform: np.ndarray) -> int:
        _, pieces = self._clean(path)
        return write_map(path, self._points(path), sum(piece.shape[0] for piece in pieces), transform)

    def grid(self, path: Path, transform: np.ndarray, route: np.ndarray, floor: float | None = None) -> Grid:
        """The `route` has been moved by the 4x4 transform already. `path` is where the grid will go."""
        points = (np.column_stack((apply(transform, rows[:, :3]), rows[:, 3:])) for rows in self._points(path))
        poses = transform @ rigid(None, self._collected.origin) @ self._collected.poses
        here = on_floor(poses[:, 2, 3], floor)
        here |= not here.any()
        views = list(compress(self._collected.views, here))
        return occupancy(self._collected._replace(poses=poses[here], views=views), points, route, self._config)

    def _points(self, path: Path) -> Iterator[np.ndarray]:
        spool, pieces = self._clean(path)
        return map(spool.read, pieces)

    def _clean(self, path: Path) -> tuple[Spool, list[Piece]]:
        if not self._collected.views:
            raise InputError(f"No scan had a pose good enough for {path}. `genz-lio check` looks for the cause.")
        try:
            if not self._cleaned:
                spool, resolution = Spool(path.parent), self._config.resolution or CELL
                self._cleaned = spool, list(map(spool.write, cleaned(self._collected, resolution)))
        except OSError as error:
            raise write_error(path, error) from None
        return self._cleaned
