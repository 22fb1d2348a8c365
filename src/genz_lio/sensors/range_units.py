"""Points that are not in metres."""

from __future__ import annotations

import numpy as np

from genz_lio.config.schema import Lidar

UNITS = {"millimetres": 0.001, "centimetres": 0.01}
USUAL = 0.4, 150.0  # m: the least and the greatest median range of a scene
FARTHEST = 500.0  # m, beyond which no LiDAR has most of its returns
SAMPLE = 63


def _ranges(points: np.ndarray) -> list[float]:
    return sorted(np.linalg.norm(points[:: len(points) // SAMPLE + 1].astype(float), axis=1).tolist())


def possible_units(points: np.ndarray, config: Lidar) -> dict[str, float]:
    """Their `lidar.range_scale`, if most of the (n, 3) points are out of range. A distant origin is no unit."""
    ranges = _ranges(points)
    median = ranges[len(ranges) // 2]
    if median < config.max_range or ranges[-1] < 1.2 * ranges[0]:
        return {}
    return {name: scale * config.range_scale for name, scale in UNITS.items() if USUAL[0] < median * scale < USUAL[1]}


def too_far(points: np.ndarray, config: Lidar) -> str:
    """What to tell the user, if most of the points are farther than any LiDAR sees, or all are out of range."""
    ranges = _ranges(points)
    median = ranges[len(ranges) // 2]
    if ranges[0] < config.max_range and median < max(FARTHEST, config.max_range):
        return ""
    units = possible_units(points, config)
    cures = [f"If the points are in {name}, set lidar.range_scale={scale:g}." for name, scale in units.items()]
    cures += ["If they are in metres, raise lidar.max_range."] * (median < FARTHEST)
    cure = " ".join(cures) or "They must be in metres, in the LiDAR's own frame."
    return f"The median range is {median:.0f}, beyond lidar.max_range. {cure}"
