"""The floors of a building, from the heights at which a route runs level above itself."""

from __future__ import annotations

import numpy as np

STEP, RUN = 0.25, 12  # m between the samples of a route; and so many must be level, which a landing is too short for
LEVEL, STOREY = 0.2, 2.0  # m by which their heights may differ; and the least between two floors
BESIDE = 6.0  # m within which two floors lie over one another. On a hillside they do not.
SAME_FLOOR = 1.0  # m from a floor's height within which the sensor is on it


def _level_places(route: np.ndarray) -> np.ndarray:
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(route, axis=0), axis=1)))
    samples = np.arange(0, along[-1], max(STEP, along[-1] / 1e6))
    if len(samples) <= RUN:
        return np.zeros((0, 3))
    places = np.column_stack([np.interp(samples, along, axis) for axis in route.T])
    level = np.ptp(np.lib.stride_tricks.sliding_window_view(places[:, 2], RUN), axis=1) < LEVEL
    return places[RUN // 2 :][: len(level)][level]


def floors(route: np.ndarray) -> list[float]:
    """The sensor's height on each, the most travelled first, for (n, 3) positions. Empty unless there are several."""
    from scipy.spatial import cKDTree  # slow to import

    places = _level_places(route) if len(route) > 1 and np.ptp(route[:, 2]) > STOREY else np.zeros((0, 3))
    heights: list[float] = []
    taken = places[:0]
    while len(places):
        layers, counts = np.unique(np.round(places[:, 2] / LEVEL), return_counts=True)
        height = float(np.median(places[np.abs(places[:, 2] - LEVEL * layers[counts.argmax()]) <= LEVEL, 2]))
        own = places[np.abs(places[:, 2] - height) <= 2 * LEVEL]
        if not heights or cKDTree(taken[:, :2]).query(own[:, :2])[0].min() < BESIDE:
            heights.append(height)
            taken = np.vstack((taken, own))
        places = places[np.abs(places[:, 2] - height) > STOREY]
    return heights if len(heights) > 1 else []


def on_floor(heights: np.ndarray, floor: float | None) -> np.ndarray:
    """Which of the sensor's heights are on one of the `floors`, or all for none."""
    return np.ones(len(heights), bool) if floor is None else np.abs(heights - floor) < SAME_FLOOR
