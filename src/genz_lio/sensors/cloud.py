"""One zero-copy view for every point cloud layout."""

from __future__ import annotations

from typing import Any, Iterable, NamedTuple

import numpy as np

from genz_lio.errors import InputError

MOST_POINTS = 4_000_000  # in one scan: fifteen times a 128-beam, 2048-column sweep
FIELD_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8", 9: "i8", 10: "u8"}


class Field(NamedTuple):
    name: str
    offset: int
    datatype: int


class Cloud(NamedTuple):
    """A LiDAR message of any type."""

    stamp: float
    frame: str
    records: np.ndarray  # (rows, columns), structured, with at least x, y and z
    unit: int | None = None  # Livox's `lidar_id`

    def layout(self) -> str:
        fields = (self.records.dtype.fields or {}).items()
        words = " ".join(f"{name}:{kind.str[1:]}@{offset}" for name, (kind, offset, *_) in fields)
        return f"{words}, step {self.records.dtype.itemsize}, {'organised' if len(self.records) > 1 else 'one row'}"


def frame_name(frame: str) -> str:
    """Without the leading slash that tf2 refuses."""
    return frame.strip().lstrip("/")


def check_size(points: int) -> None:
    if points > MOST_POINTS:
        raise InputError(f"it has {points} points and the limit is {MOST_POINTS}; publish one sweep a message")


def _record_type(fields: Iterable[Field], step: int, big_endian: bool) -> np.dtype:
    usable: dict[str, tuple[np.dtype, int]] = {}
    for field in fields:
        if field.datatype in FIELD_TYPES and field.name:
            kind = np.dtype((">" if big_endian else "<") + FIELD_TYPES[field.datatype])
            if field.offset + kind.itemsize > step:
                raise InputError(f"its field {field.name!r} ends beyond point_step {step}; fix the publisher")
            usable.setdefault(field.name.lower(), (kind, field.offset))
    if not {"x", "y", "z"} <= set(usable):
        raise InputError(f"it has no numeric x, y and z among its fields {sorted(usable)}; choose another topic")
    formats, offsets = zip(*usable.values())
    return np.dtype({"names": list(usable), "formats": formats, "offsets": offsets, "itemsize": step})


def view(
    fields: Iterable[Field], shape: tuple[int, int], steps: tuple[int, int], big_endian: bool, data: Any
) -> np.ndarray:
    """A PointCloud2's records. `shape` is (height, width) and `steps` is (row_step, point_step)."""
    (height, width), (row_step, step) = shape, steps
    if height * width == 0:
        return np.zeros((1, 0), [(axis, "f4") for axis in "xyz"])
    check_size(height * width)
    if len(data) < height * width * step or not 0 < step < 1 << 16:
        raise InputError(f"it has {len(data)} bytes for {height} x {width} points of {step} bytes; fix the publisher")
    if row_step < width * step or (height - 1) * row_step + width * step > len(data):
        row_step = width * step  # some publishers leave it zero, or give the size of all the data
    return np.ndarray(shape, _record_type(fields, step, big_endian), data, strides=(row_step, step))


def from_message(message: Any) -> Cloud:
    """From a rospy PointCloud2, without copying its points."""
    layout = (message.height, message.width), (message.row_step, message.point_step), message.is_bigendian
    stamp, frame = message.header.stamp, frame_name(message.header.frame_id)
    return Cloud(stamp.secs + stamp.nsecs * 1e-9, frame, view(message.fields, *layout, message.data))
