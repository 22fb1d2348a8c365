"""Writes a map as binary PCD or PLY, or as LAS or LAZ. Open3D's writers would need all of it in memory at once."""

from __future__ import annotations

from pathlib import Path
from typing import BinaryIO, Iterable

import numpy as np

from genz_lio.errors import InputError
from genz_lio.geometry import apply
from genz_lio.recordings.files import atomic

LAS_STEP = 0.001  # m
_HEADERS = {
    ".pcd": "VERSION 0.7\nFIELDS x y z intensity\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 1 1 1 1\nWIDTH {0}\nHEIGHT 1\n"
    "VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {0}\nDATA binary\n",
    ".ply": "ply\nformat binary_little_endian 1.0\nelement vertex {0}\nproperty float x\nproperty float y\n"
    "property float z\nproperty float intensity\nend_header\n",
}


def check_map_name(path: Path) -> None:
    if path.suffix.lower() not in (*_HEADERS, ".las", ".laz"):
        raise InputError(f"Cannot tell the map format of {path}; end its name in .pcd or .ply, or in .las or .laz.")


def grid_paths(path: Path) -> tuple[Path, Path]:
    """Of an occupancy grid's picture and of its description."""
    if path.suffix.lower() in (".pgm", ".yaml", ".yml"):
        return path.with_suffix(".pgm"), path.with_suffix(".yaml") if path.suffix.lower() == ".pgm" else path
    return path.with_name(f"{path.name}.pgm"), path.with_name(f"{path.name}.yaml")


def _write_las(stream: BinaryIO, batches: Iterable[np.ndarray], origin: np.ndarray, compressed: bool) -> None:
    import laspy

    header = laspy.LasHeader(point_format=0, version="1.2")
    header.scales, header.offsets = np.full(3, LAS_STEP), np.round(origin)
    with laspy.open(stream, mode="w", header=header, do_compress=compressed, closefd=False) as writer:
        for batch in batches:
            record = laspy.ScaleAwarePointRecord.zeros(len(batch), header=header)
            record.x, record.y, record.z = batch[:, :3].T
            record.intensity = np.clip(np.nan_to_num(batch[:, 3]), 0, 65535).round().astype(np.uint16)
            writer.write_points(record)


def write_map(
    path: Path, batches: Iterable[np.ndarray], count: int, transform: np.ndarray, durable: bool = True
) -> int:
    """Writes `count` points, given as (n, 4) x, y, z and intensity, and moved by a 4x4 transform. Returns `count`."""
    check_map_name(path)
    suffix = path.suffix.lower()
    moved = (np.column_stack((apply(transform, batch[:, :3]), batch[:, 3])) for batch in batches if len(batch))
    with atomic(path, durable) as stream:
        if suffix in _HEADERS:
            stream.write(_HEADERS[suffix].format(count).encode())
            stream.writelines(batch.astype("<f4").tobytes() for batch in moved)
        else:
            _write_las(stream, moved, transform[:3, 3], compressed=suffix == ".laz")
    return count
