"""One bag of any format, as a stream of messages in ROS 1 serialisation."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any, Callable, Collection, Iterator, NamedTuple

from rosbags.rosbag1 import Reader

from genz_lio.recordings.salvage import salvaged


class Message(NamedTuple):
    time: int  # when it was recorded, ns
    topic: str
    data: bytes


class BagFile:
    """`types` and `counts` are by topic; `start` and `end` are record times in ns."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self.start = self.end = 0
        self.indexed = True

    def note(self, topic: str, kind: str, count: int, time: int | None = None) -> None:
        self.types[topic_name(topic)] = kind.replace("/msg/", "/")
        self.counts[topic_name(topic)] += count
        if time is not None:
            self.start, self.end = min(self.start or time, time), max(self.end, time)

    def messages(self, topics: Collection[str], start: int) -> Iterator[Message]:
        raise NotImplementedError

    def close(self) -> None:
        """Releases the file."""


def topic_name(topic: str) -> str:
    return "/" + topic.lstrip("/")


class IndexedBag(BagFile):
    """Through an open reader of `rosbags`."""

    def __init__(self, path: Path, reader: Any, as_ros1: Callable[[bytes, str], bytes] | None = None) -> None:
        super().__init__(path)
        self._reader, self._as_ros1 = reader, as_ros1
        for connection in reader.connections:
            self.note(connection.topic, connection.msgtype, connection.msgcount)
        if sum(self.counts.values()):
            self.start, self.end = reader.start_time, reader.end_time

    def messages(self, topics: Collection[str], start: int) -> Iterator[Message]:
        wanted = [connection for connection in self._reader.connections if topic_name(connection.topic) in topics]
        for connection, time, data in self._reader.messages(wanted, start) if wanted else ():
            converted = self._as_ros1(data, connection.msgtype) if self._as_ros1 else data
            yield Message(time, topic_name(connection.topic), converted)

    def close(self) -> None:
        self._reader.close()


class DamagedBag(BagFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.indexed = False
        for time, topic, kind, _ in salvaged(path):
            self.note(topic, kind, 1, time)

    def messages(self, topics: Collection[str], start: int) -> Iterator[Message]:
        for time, topic, _, data in salvaged(self.path):
            if time >= start and topic_name(topic) in topics:
                yield Message(time, topic_name(topic), data)


def open_rosbag1(path: Path) -> BagFile:
    try:
        reader = Reader(path)
        reader.open()
        return IndexedBag(path, reader)
    except Exception:  # whatever is wrong with the index, the messages may be whole
        return DamagedBag(path)
