"""Writes a map as binary PCD or PLY. Open3D's writers would need all of it in memory at once."""

from __future__ import annotations

from pathlib import Path
from typing import Iterable

import numpy as np

from genz_lio.errors import InputError
from genz_lio.geometry import apply
from genz_lio.recordings.files import atomic

_HEADERS = {
    ".pcd": "VERSION 0.7\nFIELDS x y z intensity\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 1 1 1 1\nWIDTH {0}\nHEIGHT 1\n"
    "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {0}\nDATA binary\n",
    ".ply": "ply\nformat binary_little_endian 1.0\nelement vertex {0}\nproperty float x\nproperty float y\n"
    "property float z\nproperty float intensity\nend_header\n",
}


def check_map_name(path: Path) -> None:
    if path.suffix.lower() not in _HEADERS:
        raise InputError(f"Cannot tell the map format of {path}; end its name in .pcd or .ply.")


def grid_paths(path: Path) -> tuple[Path, Path]:
    """Of an occupancy grid's picture and of its description."""
    if path.suffix.lower() in (".pgm", ".yaml", ".yml"):
        return path.with_suffix(".pgm"), path.with_suffix(".yaml") if path.suffix.lower() == ".pgm" else path
    return path.with_name(f"{path.name}.pgm"), path.with_name(f"{path.name}.yaml")


def write_map(path: Path, batches: Iterable[np.ndarray], count: int, transform: np.ndarray) -> int:
    """Writes `count` points, given as (n, 4) x, y, z and intensity, and moved by a 4x4 transform. Returns `count`."""
    check_map_name(path)
    with atomic(path, durable=True) as stream:
        stream.write(_HEADERS[path.suffix.lower()].format(count).encode())
        for batch in batches:
            stream.write(np.column_stack((apply(transform, batch[:, :3]), batch[:, 3])).astype("<f4").tobytes())
    return count
