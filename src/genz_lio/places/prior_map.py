"""A saved map as surfels in a level frame near the origin, sorted so that any part is quickly at hand."""

from __future__ import annotations

from pathlib import Path
from typing import Iterator, NamedTuple

import numpy as np

from genz_lio.core.startup.guesses import levelling
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.geometry import rigid
from genz_lio.places.map_file import read_points, rounding_fault
from genz_lio.surfaces.surfels import surfels

CELL, ON_SURFACE = 0.15, 0.08  # m; and from a surfel's plane, within which a point fits
FLAT = 0.15  # the greatest thickness of a surfel whose normal is believed
UPRIGHT = 0.7  # the greatest z of the normal of a surfel that fixes a place
BLOCK = 1.5  # m: the edge of the columns by which surfels are sorted
STRIPE = 1_000_000  # points that are worked on at a time
FARTHEST = 50_000.0  # m from the map's middle
LEAST_SURFELS = 200
GREATEST_TILT = 0.3  # rad


class Facets(NamedTuple):
    points: np.ndarray  # (n, 3)
    normals: np.ndarray  # (n, 3)
    thickness: np.ndarray  # (n,), as `Surfels` has it

    def part(self, chosen: np.ndarray | slice) -> Facets:
        return Facets(self.points[chosen], self.normals[chosen], self.thickness[chosen])

    def thinned(self, most: int) -> Facets:
        count = len(self.points)
        return self if count <= most else self.part(np.sort(np.random.default_rng(0).choice(count, most, False)))

    @property
    def flat(self) -> np.ndarray:
        return self.thickness < FLAT

    def upright(self, thickness: float = FLAT) -> np.ndarray:
        return (self.thickness < thickness) & (np.abs(self.normals[:, 2]) < UPRIGHT)


def facets_of(points: np.ndarray, size: float = CELL) -> Facets:
    found, _ = surfels(points, size)
    return Facets(found.means, found.normals, found.thickness)


def ranges(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """All the whole numbers from each start up to its end."""
    lengths = ends - starts
    return np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths)


def _stripes(points: np.ndarray, middle: np.ndarray, valid: np.ndarray) -> Iterator[Facets]:
    """Along the map's longer side, and overlapping so that no normal is fitted to half a wall."""
    sample = points[:: len(points) // 20000 + 1][valid[:: len(points) // 20000 + 1]] - middle
    axis = int(sample[:, :2].std(axis=0).argmax())
    along = np.where(valid, points[:, axis] - middle[axis], np.nan).astype(np.float32)
    cuts = np.quantile(sample[:, axis], np.linspace(0, 1, len(points) // STRIPE + 2)[1:-1])
    for low, high in zip([-np.inf, *cuts], [*cuts, np.inf]):
        if (chosen := (along >= low - 2 * CELL) & (along < high + 2 * CELL)).any():
            facets = facets_of(points[chosen] - middle)
            inside = (low <= facets.points[:, axis]) & (facets.points[:, axis] < high)
            yield Facets(*(values[inside].astype(np.float32) for values in facets))


def up_of(normals: np.ndarray) -> np.ndarray:
    """The direction to which walls are parallel. Floors count little, since the ground may slope."""
    up = np.array([0.0, 0.0, 1.0])
    for tolerance in GREATEST_TILT * 0.7 ** np.arange(6):
        cosines = np.abs(normals @ up)
        walls, floors = normals[cosines < tolerance], normals[cosines > np.cos(tolerance)]
        up = np.linalg.eigh(walls.T @ walls - 0.05 * floors.T @ floors - 0.002 * len(normals) * np.outer(up, up))[1][
            :, 0
        ]
    return up * np.sign(up[2])


def _block_keys(points: np.ndarray) -> np.ndarray:
    return np.floor(points[:, :2] / BLOCK).astype(np.int64) @ (1 << 32, 1)


class PriorMap:
    """`file_from_level` takes the surfels' frame to the file's. It only shifts points that are `level` already."""

    def __init__(self, points: np.ndarray, events: EventLog, level: bool = False) -> None:
        valid = np.isfinite(points).all(axis=1)
        middle = (
            np.median(points[np.flatnonzero(valid)[:: len(points) // 20000 + 1]], axis=0)
            if valid.any()
            else np.zeros(3)
        )
        for axis in range(3):
            valid &= np.abs(points[:, axis] - middle[axis]) < FARTHEST
        if not valid.all():
            fault = f"are not finite, or over {FARTHEST / 1e3:g} km from its middle"
            events.decided("map_points", f"{np.count_nonzero(~valid):,} of the map's points {fault}, and are left out.")
        parts = list(_stripes(points, middle, valid)) if np.count_nonzero(valid) > LEAST_SURFELS else []
        if sum(np.count_nonzero(part.flat) for part in parts) < LEAST_SURFELS:
            raise InputError("The map shows hardly any surface. Give one in metres, with points under 20 cm apart.")
        del points, valid
        whole = Facets(*map(np.concatenate, zip(*parts)))
        del parts
        flat = np.flatnonzero(whole.flat)[:: len(whole.points) // 100_000 + 1]
        up = np.array([0.0, 0.0, 1.0]) if level else up_of(whole.normals[flat].astype(float))
        turn = levelling(up)
        self.file_from_level, self.tilt_deg = rigid(turn.T, middle), float(np.degrees(np.arccos(up[2])))
        for values in whole[:2]:
            values[:] = values @ turn.T.astype(np.float32)
        keys = _block_keys(whole.points)
        order = np.argsort(keys, kind="stable")
        self.surfels, keys = whole.part(order), keys[order]
        self._starts = np.append(np.flatnonzero(np.diff(keys, prepend=keys[0] - 1)), len(keys))
        self._keys = keys[self._starts[:-1]]

    def columns(self, points: np.ndarray, margin: float = 0.0) -> Facets:
        """The surfels at any height round (n, 3) points, to at least `margin` metres."""
        shifts = np.unique(np.linspace(-margin, margin, int(2 * margin / BLOCK) + 2))
        keys = np.unique([_block_keys(points + np.array([x, y, 0])) for x in shifts for y in shifts])
        first, last = (self._starts[np.searchsorted(self._keys, keys, side)] for side in ("left", "right"))
        return self.surfels.part(ranges(first, last))

    def around(self, points: np.ndarray, margin: float) -> Facets:
        found = self.columns(points, margin)
        heights = found.points[:, 2]
        return found.part((heights > points[:, 2].min() - margin) & (heights < points[:, 2].max() + margin))

    def grounded(self, pose: np.ndarray) -> np.ndarray:
        """A pose in the file's frame, moved along z to the map's middle level; else a tilt would displace it."""
        up, middle = self.file_from_level[:3, 2], self.file_from_level[:3, 3]
        return rigid(None, (0, 0, (middle - pose[:3, 3]) @ up / up[2])) @ pose


def load_map(path: Path, events: EventLog) -> PriorMap:
    points = read_points(path)
    if fault := rounding_fault(path, points, CELL):
        raise InputError(fault)
    prior = PriorMap(points, events)
    facts = f"{len(prior.surfels.points):,} surfels, tilted by {prior.tilt_deg:.1f}°"
    events.decided("map", f"The map {path} is loaded: {facts}.")
    return prior
