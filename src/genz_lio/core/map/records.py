"""The map's records, which the kernels read and write by field name.

Positions are relative to the corner of their root voxel, so single precision holds far from the origin.
Slot 0 of every pool stays unused: index 0 means none, and zeroed memory is an empty record.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from genz_lio.config import Config

Record = Any  # one element of a structured array

# What a cell's points show: too little to tell; a plane; a volume or corner, which subdivides; or a smooth surface
# that is not known well enough to match as a plane, such as one beam's trace or ground at a grazing angle.
UNDECIDED, PLANE, VOLUME, SMOOTH = 0, 1, 2, 3
BLOCK_POINTS = 8
MOST_WAITING = 7 * 4 + 1  # cells on the stack of a walk through five levels
OCCUPANCY_SIDE = 8  # a root voxel stores one point in each of its 8x8x8 parts at most

ROOT = np.dtype(
    [
        ("cell", "i4"),
        ("block", "i4"),  # the newest block of stored points
        ("stored", "i4"),
        ("last_seen", "i4"),  # scan number
        ("key", "i4", 3),
        ("occupancy", "u1", OCCUPANCY_SIDE**3 // 8),
    ],
    align=True,
)

CELL = np.dtype(
    [
        ("kind", "i2"),
        ("has_children", "i2"),
        ("centre", "f4", 3),
        ("normal", "f4", 3),
        ("axis_u", "f4", 3),  # the in-plane principal axes, each divided by the points' deviation along it
        ("axis_v", "f4", 3),
        ("offset_variance", "f4"),  # of the plane along its normal, at its centre
        ("thickness", "f4"),  # the points' variance along the normal, and more if the plane is barely seen
        ("children", "i4", 8),
    ],
    align=True,
)

SUMS = np.dtype(
    [
        ("count", "f4"),
        ("fitted_count", "f4"),
        ("point", "f4", 3),  # relative to the cell's centre
        ("point_outer", "f4", 6),  # xx, yy, zz, xy, xz, yz
        ("view_direction", "f4", 3),  # unit directions from the sensor
        ("view_outer", "f4", 6),
        ("lateral_variance", "f4"),  # from bearing noise
        ("pose_variance", "f4"),
    ],
    align=True,
)

BLOCK = np.dtype(
    [
        ("next", "i4"),
        ("count", "i4"),
        ("points", "f4", (BLOCK_POINTS, 3)),
        ("rays", "f4", (BLOCK_POINTS, 3)),  # from the sensor; with `pose_variance`, they give a point's covariance
        ("pose_variance", "f4", BLOCK_POINTS),
        ("intensity", "f4", BLOCK_POINTS),
    ],
    align=True,
)

_SETTINGS = {
    "map": (
        "root_size",
        "levels",
        "planarity",
        "min_points",
        "mature_points",
        "stored_points",
        "vet_planes",
        "overlap",
    ),
    "search": ("gate", "own_voxel_first", "radius_ratio", "min_radius", "max_radius"),
    "update": ("point_to_point", "lambda_po", "epsilon_po", "robust", "beam_aware"),
}
_DERIVED = ("range_variance", "bearing_variance", "prune")
SETTINGS = np.dtype([(name, "f8") for names in (*_SETTINGS.values(), _DERIVED) for name in names], align=True)


def kernel_settings(config: Config) -> np.ndarray:
    """The parameters that the kernels need, as one SETTINGS record in an array."""
    copied = (getattr(getattr(config, section), name) for section, names in _SETTINGS.items() for name in names)
    bearing_variance = math.sin(math.radians(config.lidar.bearing_sigma)) ** 2
    derived = config.lidar.range_sigma**2, bearing_variance, config.search.candidates == "pruned"
    return np.array([(*copied, *derived)], SETTINGS)
