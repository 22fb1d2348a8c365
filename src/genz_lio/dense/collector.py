"""Files each scan's returns by tile, and some scans' sight lines, until the map is saved."""

from __future__ import annotations

import math
from collections import defaultdict
from pathlib import Path
from typing import Iterator, NamedTuple, Tuple

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Status
from genz_lio.core.inertial.deskew import deskew_all
from genz_lio.core.reasons import DISAGREEMENTS, Reason
from genz_lio.dense.spool import Piece, Spool
from genz_lio.events import EventLog
from genz_lio.geometry import apply
from genz_lio.pipeline.tracker import Timed
from genz_lio.surfaces.sight import view_of
from genz_lio.surfaces.surfels import merged

CELL = 0.05  # m: the voxels that are judged and smoothed, and the coarsest at which returns are filed
HALO = 2 * CELL  # m round a tile that is filed with it, so that planes run on across its edge
TILE_SPACINGS = 400  # along a tile's edge
BUFFERED = 500_000  # returns
VIEW_PERIOD = 0.25  # s
_FULL = "The dense map's file is full, so the rest of the route is left out. Free some disk, or raise archive.limit."

Tile = Tuple[int, ...]


class Collected(NamedTuple):
    spool: Spool
    spacing: float  # m
    edge: float  # m, of a tile: a column of any height
    tiles: dict[Tile, list[Piece]]  # rows of x, y, z from the tile's corner, intensity and weight
    poses: np.ndarray  # (n, 4, 4): world_from_lidar of the views
    views: list[Piece]  # each one's returns in the LiDAR frame
    origin: np.ndarray  # in the world, of the estimator's map, in whose frame the tiles and the poses are


def _by_tile(rows: np.ndarray, edge: float) -> Iterator[tuple[Tile, np.ndarray]]:
    low, high = (np.floor((rows[:, :2] + shift) / edge).astype(np.int64) for shift in (-HALO, HALO))
    (across_x, across_y), everywhere = (high > low).T, np.ones(len(rows), bool)
    sides = ((0, 0), everywhere), ((1, 0), across_x), ((0, 1), across_y), ((1, 1), across_x & across_y)
    tiles = np.concatenate([low[chosen] + step for step, chosen in sides])
    members, keys = np.concatenate([np.flatnonzero(chosen) for _, chosen in sides]), tiles @ (1 << 32, 1)
    order = np.argsort(keys)
    for part in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
        yield tuple(tiles[part[0]].tolist()), rows[members[part]] - np.append(tiles[part[0]] * edge, (0, 0, 0))


def fit_to_map(result: Timed) -> bool:
    """Not a scan whose pose is in doubt, or that shows a lift's cabin."""
    estimate, _, scan = result
    doubted = estimate.cause in (*DISAGREEMENTS, Reason.RIDING) or estimate.status is Status.LOST
    return bool(scan and estimate.deskewing and estimate.statistics.points and not doubted)


class Collector:
    def __init__(self, folder: Path | None, megabytes: float, config: Config, events: EventLog) -> None:
        self._config, self._events, self._spool, self._limit = config, events, Spool(folder), 1e6 * megabytes
        self._spacing = min(config.saving.resolution or CELL, CELL)
        self._edge = CELL * round(TILE_SPACINGS * self._spacing / CELL)
        self._tiles: dict[Tile, list[Piece]] = defaultdict(list)
        self._views: list[tuple[np.ndarray, Piece]] = []
        self._buffer: list[np.ndarray] = []
        self._viewed_at, self._origin = -math.inf, np.zeros(3)

    @property
    def viewed(self) -> bool:
        return bool(self._views)

    def add(self, result: Timed) -> None:
        estimate, _, scan = result
        if scan and estimate.deskewing and fit_to_map(result):
            cloud, _ = deskew_all(scan, estimate.deskewing, self._config.lidar)
            pose, self._origin = estimate.world_from_imu @ estimate.calibration.imu_from_lidar, estimate.map_origin
            pose[:3, 3] -= self._origin
            viewed = abs(estimate.time - self._viewed_at) >= VIEW_PERIOD
            self._viewed_at = estimate.time if viewed else self._viewed_at
            self.add_cloud(cloud.points, cloud.intensity, pose, viewed)

    def add_cloud(self, points: np.ndarray, intensity: np.ndarray, pose: np.ndarray, viewed: bool = True) -> None:
        """In the LiDAR's frame at that pose. If it is `viewed`, its sight lines are kept too."""
        if self._spool.size >= self._limit:
            self._events.warn("map_incomplete", _FULL, 0.0)
            return
        self._buffer.append(np.column_stack((apply(pose, points), intensity, np.ones(len(points)))))
        if viewed and (piece := self._write(view_of(points, pose).points)):
            self._views.append((pose, piece))
        if sum(map(len, self._buffer)) >= BUFFERED:
            self._flush()

    def collected(self) -> Collected:
        """What there is now. It stays valid while more is added."""
        self._flush()
        tiles = {tile: list(pieces) for tile, pieces in sorted(self._tiles.items()) if pieces}
        poses, views = np.reshape([pose for pose, _ in self._views], (-1, 4, 4)), [view for _, view in self._views]
        return Collected(self._spool, self._spacing, self._edge, tiles, poses, views, self._origin)

    def _flush(self) -> None:
        rows, self._buffer = np.concatenate([np.empty((0, 5)), *self._buffer]), []
        for tile, part in _by_tile(merged(rows, self._spacing), self._edge) if len(rows) else ():
            self._tiles[tile] += filter(None, [self._write(part)])

    def _write(self, rows: np.ndarray) -> Piece | None:
        try:
            return self._spool.write(rows)
        except OSError:
            self._limit = 0
            self._events.warn("map_incomplete", _FULL, 0.0)
            return None
