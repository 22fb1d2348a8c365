"""Reads a ROS 1 bag from the front, for one whose index is missing or cut off. The file is only read."""

from __future__ import annotations

import bz2
import io
import struct
from pathlib import Path
from typing import BinaryIO, Iterator

import lz4.frame

from genz_lio.errors import InputError

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"
_LONGEST_HEADER, _LONGEST_RECORD = 1 << 20, 1 << 30


def _fields(data: bytes) -> dict[bytes, bytes]:
    fields, at = {}, 0
    while at + 4 <= len(data):
        size = int.from_bytes(data[at : at + 4], "little")
        name, _, value = data[at + 4 : at + 4 + size].partition(b"=")
        fields[name], at = value, at + 4 + size
    return fields


def _inflated(compression: bytes, data: bytes) -> bytes:
    """As much as can be decompressed."""
    try:
        decompressor = bz2.BZ2Decompressor() if compression == b"bz2" else lz4.frame.LZ4FrameDecompressor()
        return bytes(decompressor.decompress(data, _LONGEST_RECORD))
    except (OSError, RuntimeError, EOFError):
        return b""


def _records(stream: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    """The whole records, with those inside chunks in their place, up to the first damage."""
    while 0 < (size := int.from_bytes(stream.read(4), "little")) < _LONGEST_HEADER:
        header, length = _fields(stream.read(size)), stream.read(4)
        size = int.from_bytes(length, "little")
        if b"op" not in header or len(length) < 4 or size > _LONGEST_RECORD:
            return
        if header[b"op"] != _CHUNK:
            data = stream.read(size)
            if len(data) < size:
                return
            yield header, data
        elif header.get(b"compression", b"none") != b"none":  # a plain chunk's records simply follow
            # A chunk that was still being written has the length zero.
            yield from _records(
                io.BytesIO(_inflated(header[b"compression"], stream.read(size or _LONGEST_RECORD >> 4)))
            )


def salvaged(path: Path) -> Iterator[tuple[int, str, str, bytes]]:
    """Each whole message's record time in ns, topic, type and bytes."""
    connections: dict[bytes, tuple[str, str]] = {}
    with path.open("rb") as stream:
        if stream.read(len(MAGIC)) != MAGIC:
            raise InputError(f"{path} is not a ROS 1 bag. Give a .bag, .mcap or .db3 file, or a folder of them.")
        for header, data in _records(stream):
            number = header.get(b"conn", b"")
            if header[b"op"] == _CONNECTION:
                topic, kind = header.get(b"topic", b""), _fields(data).get(b"type", b"")
                connections[number] = topic.decode(errors="replace"), kind.decode(errors="replace")
            elif header[b"op"] == _MESSAGE and number in connections and len(header.get(b"time", b"")) == 8:
                seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                yield (seconds * 10**9 + nanoseconds, *connections[number], data)
