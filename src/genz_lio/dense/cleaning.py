"""Makes the map from what was collected, one tile at a time."""

from __future__ import annotations

from functools import lru_cache
from typing import Iterator

import numpy as np

from genz_lio.core.map.index import distinct_keys
from genz_lio.core.visibility.range_image import RangeImage
from genz_lio.dense.collector import CELL, Collected, Tile
from genz_lio.surfaces.sight import sightings, view_of
from genz_lio.surfaces.surfels import merged, surfels

MERGE_AT = 1_000_000  # rows
MOST_VIEWS, VIEW_REACH = 150, 40.0  # that judge a tile, and the metres from it within which they do
FLAT = 0.5  # the thickness below which returns are moved onto their plane
FLEETING = 2  # views that hit somebody who walks by, in one place
BODY, BODY_GONE = (0.3, 0.3, 1.0), 0.25  # m; and the share of such a box's voxels that shows one to have stood in it


def _rows_of(collected: Collected, tile: Tile) -> np.ndarray:
    parts: list[np.ndarray] = []
    waiting = 0
    for piece in collected.tiles[tile]:
        parts, waiting = [*parts, collected.spool.read(piece)], waiting + piece.shape[0]
        if waiting > MERGE_AT:
            parts, waiting = [merged(np.concatenate(parts), collected.spacing)], 0
    return np.concatenate(parts) + np.append(np.multiply(tile, collected.edge), (0, 0, 0))


def _judges(collected: Collected, tile: Tile) -> list[int]:
    """Drawn at random, and the near ones more readily, since they see finer."""
    distances = np.linalg.norm(collected.poses[:, :2, 3] - np.add(tile, 0.5) * collected.edge, axis=1)
    near = np.flatnonzero(distances < VIEW_REACH + collected.edge)
    draws = np.random.default_rng(0).random(len(collected.poses)) * (distances + collected.edge) ** 2
    return list(near[np.argsort(draws[near])[:MOST_VIEWS]].tolist())


def _gone(places: np.ndarray, hits: np.ndarray, passes: np.ndarray) -> np.ndarray:
    """What is seen through more than seen. Few rays pass just above the floor, so legs go with their body."""
    gone = passes > hits * (hits > FLEETING)
    boxes = distinct_keys(np.floor(places / BODY).astype(np.int32))[1]
    return gone | (hits <= FLEETING) & (np.bincount(boxes, gone) > BODY_GONE * np.bincount(boxes))[boxes]


def cleaned(collected: Collected, resolution: float) -> Iterator[np.ndarray]:
    """(n, 5) x, y, z, intensity and the number of returns, at most one in each voxel of `resolution` metres.

    What has gone is left out. The rest is moved onto the plane of its 15 cm neighbourhood, where
    that is flat, which takes the range noise out.
    """

    @lru_cache(maxsize=2 * MOST_VIEWS)
    def view(number: int) -> RangeImage:
        return view_of(collected.spool.read(collected.views[number]), collected.poses[number])

    for tile in collected.tiles:
        rows = _rows_of(collected, tile)
        found, voxels = surfels(rows[:, :3], CELL, rows[:, 4])
        gone = _gone(found.means, *sightings(found.means, found.normals, map(view, _judges(collected, tile)), 0.0))
        rows, voxels = rows[~gone[voxels]], voxels[~gone[voxels]]
        normals = (found.normals * (found.thickness < FLAT)[:, None])[voxels]
        rows[:, :3] -= normals * np.einsum("ij,ij->i", rows[:, :3] - found.centres[voxels], normals)[:, None]
        inside = (np.floor(rows[:, :2] / collected.edge) == tile).all(axis=1)
        if inside.any():
            yield merged(rows[inside] + np.append(collected.origin, (0, 0)), resolution)
