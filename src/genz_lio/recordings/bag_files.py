"""One bag of any format, as a stream of messages in ROS 1 serialisation."""

from __future__ import annotations

import heapq
from collections import Counter
from itertools import repeat
from pathlib import Path
from typing import Any, Callable, Collection, Iterator, NamedTuple, Tuple

from rosbags.rosbag1 import Reader

from genz_lio.recordings.salvage import Salvage, are_plain, message_at

Place = Tuple[int, int]  # a chunk's position in its file, and a message's in that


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
        self.skipped = 0  # bytes between whole messages that cannot be read

    def note(self, topic: str, kind: str, count: int, time: int | None = None) -> None:
        self.types[topic_name(topic)] = kind.replace("/msg/", "/")
        self.counts[topic_name(topic)] += count
        if time is not None:
            self.start, self.end = min(self.start or time, time), max(self.end, time)

    def messages(self, topics: Collection[str], start: int) -> Iterator[Message]:
        raise NotImplementedError

    def resumed(self, topics: Collection[str], time: int) -> Iterator[Message] | None:
        """The messages beyond damage that follows the one at `time`, if there is a way to them."""
        return None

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


def _from_the_front(salvage: Salvage, topics: Collection[str], start: int) -> Iterator[Message]:
    for time, topic, _, data in salvage.messages():
        if time >= start and topic_name(topic) in topics:
            yield Message(time, topic_name(topic), data)


class Ros1Bag(IndexedBag):
    """Where the recorder's clock stepped back, the index would shuffle the messages, so the file's own order holds.

    Not in a bag that was written one topic after another, though. There only the times pair them.
    """

    def __init__(self, path: Path, reader: Any) -> None:
        super().__init__(path, reader)
        self._shuffled: set[str] = set()
        self._spans: dict[str, tuple[Place, Place]] = {}  # of each topic's messages in the file
        for connection in reader.connections:
            topic = topic_name(connection.topic)
            if places := [(entry.chunk_pos, entry.offset) for entry in reader.indexes[connection.id]]:
                self._shuffled.update([topic] if places != sorted(places) else [])
                places += self._spans.get(topic, ())
                self._spans[topic] = min(places), max(places)
        self._plain, self._salvaging = are_plain(path, reader.chunks), False

    def _in_file_order(self, topics: Collection[str]) -> bool:
        spans = [self._spans[topic] for topic in topics if topic in self._spans]
        interleaved = bool(spans) and max(first for first, _ in spans) < min(last for _, last in spans)
        return self._salvaging or (interleaved and not self._shuffled.isdisjoint(topics))

    def messages(self, topics: Collection[str], start: int) -> Iterator[Message]:
        if self._in_file_order(topics):
            return _from_the_front(Salvage(self.path), topics, start)
        return self._by_place(topics, start) if self._plain else super().messages(topics, start)

    def _by_place(self, topics: Collection[str], start: int) -> Iterator[Message]:
        """Reads only what is wanted. `rosbags` reads each chunk whole, camera images and all, and copies from it."""
        names = {connection.id: topic_name(connection.topic) for connection in self._reader.connections}
        indexes = [zip(self._reader.indexes[key], repeat(name)) for key, name in names.items() if name in topics]
        with self.path.open("rb") as stream:
            for entry, topic in heapq.merge(*indexes, key=lambda pair: pair[0].time):
                if entry.time >= start:
                    chunk = self._reader.chunks[entry.chunk_pos]
                    time, data = message_at(stream, chunk.datapos + entry.offset, chunk.datapos + chunk.datasize)
                    if time != entry.time:
                        raise ValueError("a message's time is not the index's")
                    yield Message(time, topic, data)

    def resumed(self, topics: Collection[str], time: int) -> Iterator[Message] | None:
        salvaged, self._salvaging = self._in_file_order(topics), True
        return None if salvaged else self.messages(topics, time + 1)


class DamagedBag(BagFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self.indexed, self._salvage = False, Salvage(path)
        for _attempt in range(2):
            self.counts.clear()
            for time, topic, kind, _ in self._salvage.messages():
                self.note(topic, kind, 1, time)
            if not self._salvage.skipped:  # else a topic's description may have come only at the file's end
                break
        self.skipped = self._salvage.skipped

    def messages(self, topics: Collection[str], start: int) -> Iterator[Message]:
        return _from_the_front(self._salvage, topics, start)


def open_rosbag1(path: Path) -> BagFile:
    try:
        reader = Reader(path)
        reader.open()
        return Ros1Bag(path, reader)
    except MemoryError:
        raise
    except Exception:  # whatever is wrong with the index, the messages may be whole
        return DamagedBag(path)
