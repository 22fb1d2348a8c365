"""People, an operator, glass and mirrors, placed along the route of any scene."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter1d

from genz_lio.simulation.motion import Motion, interpolated
from genz_lio.simulation.shapes import person, sheet
from genz_lio.simulation.world import MIRRORED_BY_GLASS, Mesh, Mover

STEP = 0.1  # s
WALKING = 1.3  # m/s
ELBOW_ROOM = 0.55  # m from the sensor to anybody's middle


def _route(motion: Motion) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Times, positions, and level unit headings."""
    times = np.arange(0, motion.duration, STEP)
    positions = gaussian_filter1d(motion.poses(times)[:, :3, 3], 3, axis=0, mode="nearest")
    ahead = gaussian_filter1d(motion.poses(times)[:, :3, 0] * [1, 1, 0], 5, axis=0) + np.array([1e-6, 0, 0])
    return times, positions, ahead / np.linalg.norm(ahead, axis=1, keepdims=True)


def _stations(positions: np.ndarray, spacing: float) -> np.ndarray:
    """Rows along the route, `spacing` metres apart, and at least two."""
    travelled = np.cumsum(np.linalg.norm(np.diff(positions, axis=0), axis=1))
    return np.searchsorted(travelled, np.linspace(0, travelled[-1], int(travelled[-1] / spacing) + 4)[1:-1])


def operator(motion: Motion) -> Mover:
    times, positions, ahead = _route(motion)
    return Mover(person(), partial(interpolated, times, positions - 0.7 * ahead - [0, 0, 1.35]))


def people(motion: Motion, fixed: Mesh, rng: np.random.Generator) -> list[Mover]:
    """Each walks a straight line past the rig, where there is a floor, and steps round the sensor."""
    (times, positions, ahead), movers = _route(motion), []
    for row in _stations(positions, 8.0)[:12]:
        height = float(fixed.cast(np.r_[positions[row], 0, 0, -1][None])[0][0])
        heading, side = rng.uniform(0, 2 * np.pi), rng.uniform(-2, 2) * np.cross(ahead[row], [0, 0, 1])
        places = positions[row] + side + np.outer(WALKING * (times - times[row]), [np.cos(heading), np.sin(heading), 0])
        apart = (places - positions) * [1, 1, 0]
        places += apart * np.maximum(ELBOW_ROOM / np.linalg.norm(apart, axis=1, keepdims=True) - 1, 0)
        if height < 2.5:
            movers.append(Mover(person(), partial(interpolated, times, places - [0, 0, height])))
    return movers


def panes(motion: Motion, fixed: Mesh, rng: np.random.Generator) -> list[tuple[np.ndarray, float]]:
    """Mirrors and glass by turns, 1.5 m wide and 1.2 m high, on the upright surfaces within 15 m."""
    (_, positions, _), found = _route(motion), []
    for row in _stations(positions, 6.0):
        headings = rng.uniform(0, 2 * np.pi, 12)
        directions = np.column_stack((np.cos(headings), np.sin(headings), np.zeros(12)))
        ranges, normals = fixed.cast(np.hstack((np.tile(positions[row], (12, 1)), directions)))
        for k in np.flatnonzero((ranges < 15) & (np.abs(normals[:, 2]) < 1e-3))[:1]:
            normal = -normals[k] * np.sign(normals[k] @ directions[k])
            middle, across = positions[row] + ranges[k] * directions[k] + 0.01 * normal, np.cross(normal, [0, 0, 0.75])
            found.append(sheet(np.array([[middle + a * across + [0, 0, z] for z in (-0.6, 0.6)] for a in (-1, 1)])))
    groups = (found[::2], 1.0), (found[1::2], MIRRORED_BY_GLASS)
    return [(np.concatenate(group), share) for group, share in groups if group]
