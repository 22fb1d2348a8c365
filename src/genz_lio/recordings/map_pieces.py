"""Keeps apart the maps on either side of a lost track, which nothing joins."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Callable

import numpy as np

from genz_lio.config import Config
from genz_lio.config.schema import Saving
from genz_lio.core.reasons import Reason
from genz_lio.events import EventLog
from genz_lio.geometry import apply
from genz_lio.pipeline.tracker import Timed
from genz_lio.recordings.map_archive import MapArchive

if TYPE_CHECKING:
    from genz_lio.dense.occupancy import Grid

MOST_PIECES = 32
_NOTHING = np.zeros((0, 4))


def piece_path(path: Path, number: int) -> Path:
    """`name.ext` for the first piece, and `name-piece2.ext` for the next."""
    return path if number == 1 else path.with_name(f"{path.stem}-piece{number}{path.suffix}")


def piece_paths(path: Path, count: int, events: EventLog) -> list[Path]:
    """With a warning if there are several."""
    paths = [piece_path(path, number + 1) for number in range(count)]
    if count > 1:
        names = ", ".join(path.name for path in paths)
        events.warn("map_in_pieces", f"The map is in pieces that are not joined: {names}.")
    return paths


def later_pieces(path: Path) -> list[Path]:
    """Those that exist."""
    return [piece for number in range(2, MOST_PIECES + 1) if (piece := piece_path(path, number)).exists()]


def archive_for(folder: Path | None, config: Config, events: EventLog, rays: bool = False) -> MapArchive:
    """Of the kind that the section `saving` needs. With `rays`, one whose grid shows the space that they crossed."""
    if rays or config.saving.resolution:
        from genz_lio.recordings.dense_archive import DenseArchive

        return DenseArchive(folder, config, events)
    if config.saving.every_return:
        from genz_lio.recordings.returns_archive import ReturnsArchive

        return ReturnsArchive(folder, config, events)
    return MapArchive(folder, config, events)


class MapPieces:
    """An archive for each piece. The `live` points are the last one's."""

    def __init__(self, new_archive: Callable[[], MapArchive], events: EventLog) -> None:
        self._new_archive, self._events = new_archive, events
        self._pieces = [new_archive()]

    def add(self, points: np.ndarray) -> None:
        self._pieces[-1].add(points)

    def observe(self, result: Timed) -> None:
        if result.estimate.cause is Reason.NEW_MAP:
            if len(self._pieces) == MOST_PIECES:
                self._pieces.remove(min(self._pieces[1:], key=lambda piece: piece.count))
                message = f"The map has over {MOST_PIECES} pieces, so the smallest is left out of it."
                self._events.warn("map_incomplete", message, result.estimate.time)
            self._pieces.append(self._new_archive())
        self._pieces[-1].observe(result)

    def sample(self, live: np.ndarray, most: int) -> np.ndarray:
        return np.concatenate([piece.sample(own, most // len(self._pieces)) for piece, own in self._with(live)])

    def saver(self, live: np.ndarray, transform: np.ndarray) -> Callable[[Path], int]:
        savers = [piece.saver(own, transform) for piece, own in self._worth_saving(live)]
        return lambda path: sum(save(file) for save, file in zip(savers, piece_paths(path, len(savers), self._events)))

    def grid_saver(self, live: np.ndarray, transform: np.ndarray, config: Saving) -> Callable[[Path], Grid]:
        """Likewise for their grids. The function gives the last."""
        from genz_lio.recordings.grid_files import write_grids

        pieces = self._worth_saving(live)
        makers = [(piece.grid_maker(own, transform), apply(transform, piece.route())) for piece, own in pieces]

        def save(path: Path) -> Grid:
            for (make, route), file in zip(makers, piece_paths(path, len(makers), self._events)):
                grid = write_grids(file, make, route, config, self._events)
            return grid

        return save

    def quick_grid_maker(self, live: np.ndarray, transform: np.ndarray) -> Callable[[Path], Grid]:
        """Of the last piece, from the estimator's own points even if a dense map is kept."""
        return MapArchive.grid_maker(self._pieces[-1], live, transform)

    def _worth_saving(self, live: np.ndarray) -> list[tuple[MapArchive, np.ndarray]]:
        return [(piece, own) for piece, own in self._with(live) if piece.worth_saving(own)] or self._with(live)[-1:]

    def _with(self, live: np.ndarray) -> list[tuple[MapArchive, np.ndarray]]:
        return [(piece, live if piece is self._pieces[-1] else _NOTHING) for piece in self._pieces]
