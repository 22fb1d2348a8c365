"""Writes the dense map, and its occupancy grid as map_server loads it."""

from __future__ import annotations

from pathlib import Path
from typing import Iterator

import numpy as np
import yaml

from genz_lio.config.schema import Saving
from genz_lio.dense.cleaning import cleaned
from genz_lio.dense.collector import CELL, Collected
from genz_lio.dense.occupancy import occupancy
from genz_lio.dense.spool import Piece, Spool
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.recordings.files import atomic, write_error, write_text
from genz_lio.recordings.map_files import grid_paths, write_map


class DenseFiles:
    """The map is cleaned once, when it is first needed."""

    def __init__(self, collected: Collected, config: Saving, events: EventLog) -> None:
        self._collected, self._config, self._events = collected, config, events
        self._cleaned: tuple[Spool, list[Piece]] | None = None

    def save_map(self, path: Path, transform: np.ndarray) -> int:
        _, pieces = self._clean(path)
        return write_map(path, self._points(path), sum(piece.shape[0] for piece in pieces), transform)

    def save_grid(self, path: Path) -> None:
        grid = occupancy(self._collected, self._points(path), self._config)
        picture, description = grid_paths(path)
        with atomic(picture, durable=True) as stream:
            stream.write(b"P5\n%d %d\n255\n" % grid.shades.shape)
            stream.writelines(row.tobytes() for row in grid.shades.T[::-1])
        origin = [*grid.corner.round(6).tolist(), 0.0]
        values = {"image": picture.name, "resolution": grid.resolution, "origin": origin, "negate": 0}
        thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.196}
        write_text(description, yaml.safe_dump({**values, **thresholds}, default_flow_style=None, sort_keys=False))
        floor = grid.band[0] - self._config.grid_low
        band = (
            f"The grid holds z from {grid.band[0]:.2f} to {grid.band[1]:.2f} m; the floor was found at {floor:.2f} m."
        )
        self._events.decided("grid", f"{band} To change the band: --grid-heights.")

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
