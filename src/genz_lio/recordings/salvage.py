"""Reads a ROS 1 bag's records: one at a known place, or all from the front and past any damage."""

from __future__ import annotations

import bz2
import io
import re
import struct
from pathlib import Path
from typing import BinaryIO, Iterable, Iterator

import lz4.frame

from genz_lio.errors import InputError

MAGIC = b"#ROSBAG V2.0\n"
_MESSAGE, _CHUNK, _CONNECTION = b"\x02", b"\x05", b"\x07"
_LONGEST_HEADER, _LONGEST_RECORD = 1 << 20, 1 << 30
_BLOCK, _BEFORE_OPERATION = 1 << 20, 300  # bytes: searched at a time, and of a header before that field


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


def _header(stream: BinaryIO) -> tuple[dict[bytes, bytes], int] | None:
    """The fields and the length of the data of the record that begins here, if one does."""
    size = int.from_bytes(stream.read(4), "little")
    if not 0 < size < _LONGEST_HEADER:
        return None
    data, length = stream.read(size), stream.read(4)
    fields = _fields(data)
    whole = sum(len(name) + len(value) + 5 for name, value in fields.items()) == size and len(length) == 4
    return (fields, int.from_bytes(length, "little")) if whole and b"op" in fields else None


def are_plain(path: Path, chunks: Iterable[int]) -> bool:
    """Whether none of the chunks at these places is compressed."""
    with path.open("rb") as stream:
        for place in chunks:
            stream.seek(place)
            if not (record := _header(stream)) or record[0].get(b"compression") != b"none":
                return False
    return True


def message_at(stream: BinaryIO, place: int, end: int) -> tuple[int, bytes]:
    """The record time in ns and the bytes of the message at a place in a plain chunk, which reaches to `end`."""
    stream.seek(place)
    while (record := _header(stream)) and record[0][b"op"] == _CONNECTION:  # a topic's first message follows that
        stream.seek(record[1], io.SEEK_CUR)
    if not record or record[0][b"op"] != _MESSAGE or stream.tell() + record[1] > end:
        raise ValueError("there is no message where the index has one")
    if len(data := stream.read(record[1])) < record[1]:
        raise ValueError("the file ends within a message")
    return _time(record[0][b"time"]), data


def _time(field: bytes) -> int:
    seconds, nanoseconds = struct.unpack("<II", field)
    return int(seconds * 10**9 + nanoseconds)


def _next_record(stream: BinaryIO, after: int, kinds: bytes) -> int | None:
    """The place of the first record of these kinds that begins beyond a place."""
    block_at, operation = after, re.compile(b"\x04\0\0\0op=[" + kinds + b"]")
    while stream.seek(block_at) >= 0 and (block := stream.read(_BLOCK + 8)):
        for found in operation.finditer(block):
            field = block_at + found.start()
            for place in range(field - 4, max(field - _BEFORE_OPERATION, after), -1):
                stream.seek(place)
                if field < place + 4 + int.from_bytes(stream.read(4), "little") < field + _BEFORE_OPERATION:
                    stream.seek(place)
                    if _header(stream):
                        return place
        block_at += _BLOCK
    return None


class Salvage:
    """`skipped` is the number of bytes before the last whole record that the last pass could not read."""

    def __init__(self, path: Path) -> None:
        self.skipped = 0
        self._path = path
        self._connections: dict[bytes, tuple[str, str]] = {}

    def messages(self) -> Iterator[tuple[int, str, str, bytes]]:
        """Each whole message's record time in ns, topic, type and bytes, in the order of the file."""
        self.skipped = 0
        with self._path.open("rb") as stream:
            if stream.read(len(MAGIC)) != MAGIC:
                cure = "Give a .bag, .mcap or .db3 file, or a folder of them."
                raise InputError(f"{self._path} is not a ROS 1 bag. {cure}")
            for header, data in self._records(stream):
                number = header.get(b"conn", b"")
                if header[b"op"] == _CONNECTION and (kind := _fields(data).get(b"type")):
                    self._connections[number] = (
                        header.get(b"topic", b"").decode(errors="replace"),
                        kind.decode(errors="replace"),
                    )
                elif header[b"op"] == _MESSAGE and number in self._connections and len(header.get(b"time", b"")) == 8:
                    yield (_time(header[b"time"]), *self._connections[number], data)

    def _records(self, stream: BinaryIO) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
        """With those inside chunks in their place. The record in which damage begins is not to be trusted either."""
        last, kinds = None, _CHUNK + _CONNECTION + _MESSAGE
        while True:
            place, record = stream.tell(), _header(stream)
            if record and record[0][b"op"] == _CHUNK:
                yield from [last] if last else ()
                last, (header, size) = None, record
                if header.get(b"compression", b"none") != b"none":  # a plain chunk's records simply follow
                    kinds = _CHUNK  # the headers within show through the compression
                    # A chunk that was still being written has the length zero.
                    inflated = _inflated(
                        header[b"compression"], stream.read(min(size or _LONGEST_RECORD >> 4, _LONGEST_RECORD))
                    )
                    self.skipped += 0 if inflated else size
                    yield from self._records(io.BytesIO(inflated))
            elif record and record[1] < _LONGEST_RECORD and len(data := stream.read(record[1])) == record[1]:
                yield from [last] if last else ()
                last = record[0], data
            elif (resume := _next_record(stream, place, kinds)) is not None:
                last, self.skipped = None, self.skipped + resume - place
                stream.seek(resume)
            else:
                yield from [last] if last else ()
                return
