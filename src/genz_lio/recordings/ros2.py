"""ROS 2 bags and MCAP files, with their messages converted to ROS 1 serialisation."""

from __future__ import annotations

import heapq
import sqlite3
from contextlib import closing, suppress
from itertools import chain
from pathlib import Path
from typing import Any, Collection, Iterator

from mcap.reader import NonSeekingReader, SeekingReader
from rosbags.rosbag2 import Reader, ReaderError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from genz_lio.recordings.bag_files import BagFile, IndexedBag, Message, topic_name
from genz_lio.sensors.wire import LIVOX_TYPES

# The drivers' types, which older bags do not carry.
_LIVOX = {
    "CustomPoint": "uint32 offset_time\nfloat32 x\nfloat32 y\nfloat32 z\nuint8 reflectivity\nuint8 tag\nuint8 line",
    "CustomMsg": "std_msgs/Header header\nuint64 timebase\nuint32 point_num\nuint8 lidar_id\nuint8[3] rsvd\n"
    "CustomPoint[] points",
}
DRIVER_MESSAGES = {
    **{f"{kind.split('/')[0]}/msg/{name}": text for name, text in _LIVOX.items() for kind in LIVOX_TYPES},
    "velodyne_msgs/msg/VelodynePacket": "builtin_interfaces/Time stamp\nuint8[1206] data",
    "velodyne_msgs/msg/VelodyneScan": "std_msgs/Header header\nVelodynePacket[] packets",
}
_JOINED = "FROM messages JOIN topics ON topics.id = topic_id"


def _converter() -> Any:
    store = get_typestore(Stores.ROS2_HUMBLE)
    for name, text in DRIVER_MESSAGES.items():
        store.register(get_types_from_msg(text, name))

    def as_ros1(data: bytes, kind: str) -> bytes:
        try:
            return bytes(store.cdr_to_ros1(data, kind))
        except Exception:  # the generated converters raise all sorts; the decoder reports an empty message
            return b""

    return as_ros1


def open_rosbag2(path: Path) -> BagFile:
    """A rosbag2 folder, or a .db3 file."""
    try:
        reader = Reader(path)
        reader.open()
    except ReaderError as error:
        files = sorted(path.glob("*.db3")) if path.is_dir() else [path]
        if not files or (path.is_dir() and "not supported" not in str(error)):
            raise
        return SqliteBag(path, files)
    return IndexedBag(path, reader, _converter())


class SqliteBag(BagFile):
    """The tables of .db3 files, which stay the same where rosbags for Python 3.8 refuses the newer metadata."""

    def __init__(self, path: Path, files: list[Path]) -> None:
        super().__init__(path)
        self._as_ros1, self._uris = _converter(), [f"{file.resolve().as_uri()}?immutable=1" for file in files]
        query = f"SELECT name, type, count(*), min(timestamp), max(timestamp) {_JOINED} GROUP BY topic_id"
        for uri in self._uris:
            for topic, kind, count, first, last in self._rows(uri, query):
                self.note(topic, kind, count, first)
                self.note(topic, kind, 0, last)

    def messages(self, topics: Collection[str], start: int) -> Iterator[Message]:
        names = [name for topic in topics for name in (topic, topic[1:])]
        wanted = f"timestamp >= ? AND name IN ({', '.join('?' * len(names))})"
        query = f"SELECT timestamp, name, type, data {_JOINED} WHERE {wanted} ORDER BY timestamp"
        for time, topic, kind, data in heapq.merge(*(self._rows(uri, query, start, *names) for uri in self._uris)):
            yield Message(time, topic_name(topic), self._as_ros1(data, kind))

    @staticmethod
    def _rows(uri: str, query: str, *values: object) -> Iterator[Any]:
        with closing(sqlite3.connect(uri, uri=True)) as database:
            yield from database.execute(query, values)


class McapBag(BagFile):
    """Of ROS 1 or ROS 2 messages. A file without an index of chunks is read from the front, as far as it goes."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._as_ros1 = _converter()
        self._chunk_starts: list[int] = []
        with path.open("rb") as stream:
            reader = SeekingReader(stream)
            try:
                summary = reader.get_summary()
            except Exception:  # the footer is missing
                summary = None
        self._seekable = bool(summary and summary.statistics and summary.chunk_indexes)
        if summary and summary.statistics and self._seekable:
            self.start, self.end = summary.statistics.message_start_time, summary.statistics.message_end_time
            self._chunk_starts = sorted(chunk.message_start_time for chunk in summary.chunk_indexes)
            for channel in summary.channels.values():
                count = summary.statistics.channel_message_counts.get(channel.id, 0)
                self.note(channel.topic, getattr(summary.schemas.get(channel.schema_id), "name", ""), count)
        else:
            for schema, channel, message in self._records(None, 0):
                self.note(channel.topic, getattr(schema, "name", ""), 1, message.log_time)

    def messages(self, topics: Collection[str], start: int) -> Iterator[Message]:
        names = [name for topic in topics for name in (topic, topic[1:])]
        for schema, channel, message in self._records(names, start):
            data = message.data if channel.message_encoding == "ros1" else self._as_ros1(message.data, schema.name)
            yield Message(message.log_time, topic_name(channel.topic), data)

    def resumed(self, topics: Collection[str], time: int) -> Iterator[Message] | None:
        """From the first later chunk that gives a message."""
        for start in (start for start in self._chunk_starts if start > time):
            with suppress(Exception):
                messages = self.messages(topics, start)
                return chain([next(messages)], messages)
        return None

    def _records(self, topics: list[str] | None, start: int) -> Iterator[Any]:
        with self.path.open("rb") as stream:
            reader = SeekingReader(stream) if self._seekable else NonSeekingReader(stream)
            try:
                records = reader.iter_messages(topics, start, log_time_order=self._seekable)
                yield from records
            except Exception:  # the place where the file was cut
                if self._seekable:
                    raise
                self.indexed = False
