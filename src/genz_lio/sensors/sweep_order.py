"""Infers when each point was measured from the order of the points, for clouds that carry no times."""

from __future__ import annotations

import numpy as np

BEAM_STAGGER = 0.5  # rad that the azimuth may step backwards between the beams of one firing
TURN = 2 * np.pi


def _turns(points: np.ndarray) -> tuple[np.ndarray, bool]:
    """The turns made up to each of (n, 3) points in their order, and whether these go clockwise."""
    steps = np.diff(np.arctan2(points[:, 1], points[:, 0]).astype(float))
    steps = (steps + np.pi) % TURN - np.pi
    clockwise = bool(steps[np.abs(steps) < BEAM_STAGGER].sum() < 0)
    forward = ((-steps if clockwise else steps) + BEAM_STAGGER) % TURN - BEAM_STAGGER
    return np.concatenate(([0.0], np.cumsum(forward))) / TURN, clockwise


def sweep_fractions(records: np.ndarray, valid: np.ndarray, points: np.ndarray, insist: bool) -> np.ndarray | None:
    """How far through the sweep each valid point is, or None for what looks like a snapshot.

    Real spinning sensors turn clockwise and list their points by firing, or by row in an organised cloud. Gazebo
    lists them anticlockwise and KITTI's deskewed scans beam by beam; only `insist` gives those times.
    """
    if len(points) < 2:
        return None
    rows, columns = records.shape
    if {"tag", "line"} <= set(records.dtype.names or ()):  # a Livox lists its points in time order
        return np.flatnonzero(valid) / records.size
    turns, clockwise = _turns(points)
    if not clockwise and not insist:
        return None
    if turns[-1] < 1.5:
        return np.maximum(turns, 0.0)
    if 1 < rows < columns:
        return np.flatnonzero(valid) % columns / columns
    return turns % 1 if insist else None
