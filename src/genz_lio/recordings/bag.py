"""A recording: one or more bag files, read as one stream in record order."""

from __future__ import annotations

import heapq
from collections import Counter
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Callable, Collection, Iterator, Sequence

from genz_lio.config.schema import Topics
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.recordings.bag_files import BagFile, Message, open_rosbag1, topic_name
from genz_lio.sensors import wire

FRAME_SAMPLES = 500  # messages that are searched for a frame


def bag_paths(paths: Sequence[Path]) -> list[Path]:
    """The files, and ROS 2 bag folders, that the arguments stand for."""
    found: list[Path] = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist. Give a bag, several split bags, or a folder of them.")
        if not path.is_dir() or ((path / "metadata.yaml").exists() and not any(path.glob("*.mcap"))):
            found.append(path)
            continue
        inside = [item for item in path.iterdir() if item.name.endswith((".bag", ".bag.active", ".mcap", ".db3"))]
        inside = [item for item in inside if not item.name.endswith(".orig.bag") and not item.name.startswith(".")]
        if not inside:
            raise InputError(f"{path} holds no .bag, .mcap or .db3 file. Give the folder that holds the recording.")
        found += sorted(inside)
    return list({path.resolve(): path for path in found}.values())


def open_bag(path: Path, events: EventLog) -> BagFile:
    if path.is_dir() or path.suffix in (".mcap", ".db3"):
        from genz_lio.recordings import ros2  # slow to import

        try:
            file = ros2.McapBag(path) if path.suffix == ".mcap" else ros2.open_rosbag2(path)
        except MemoryError:
            raise
        except Exception as error:  # the readers pass on what SQLite, YAML and the decompressors raise
            raise InputError(f"Cannot read {path} ({error}). Give the bag's folder after `ros2 bag reindex`.") from None
    else:
        file = open_rosbag1(path)
    if not file.indexed:
        cause = "has no usable index; it may have been cut short"
        if file.skipped:
            cause = f"is damaged in the middle, where {file.skipped / 1e6:.1f} MB cannot be read"
        events.warn(
            "damaged_bag",
            f"{path} {cause}. Its {sum(file.counts.values())} whole messages "
            f"({(file.end - file.start) / 1e9:.1f} s) are read, and the file is left as it is.",
        )
    return file


class Bag:
    def __init__(self, paths: Sequence[Path], events: EventLog) -> None:
        self._events = events
        self.files = sorted((open_bag(path, events) for path in bag_paths(paths)), key=lambda file: file.start)
        self.types = {topic: kind for file in self.files for topic, kind in file.types.items()}
        self.counts: Counter[str] = sum((file.counts for file in self.files), Counter())
        self.start = min((file.start for file in self.files if file.counts), default=0)
        self.duration = max(max(file.end for file in self.files) - self.start, 0) / 1e9

    def __enter__(self) -> Bag:
        return self

    def __exit__(self, *_: object) -> None:
        for file in self.files:
            file.close()

    def messages(self, topics: Collection[str], start: float = 0.0, duration: float | None = None) -> Iterator[Message]:
        """`start` is in seconds of record time from the first message, as with `rosbag play`."""
        if start > self.duration:
            raise InputError(f"--start is {start:g} s, but the recording lasts {self.duration:.1f} s. Start earlier.")
        first = self.start + round(start * 1e9)
        streams = [self._past_damage(file, topics, first) for file in self.files if file.end >= first]
        for message in heapq.merge(*streams, key=lambda message: message.time):
            if duration is not None and message.time > first + duration * 1e9:
                return
            yield message

    def choose_topics(self, wanted: Topics, optional: Topics) -> Topics:
        """The wanted topics, or the only candidates. A wanted topic that is also `optional` may be absent."""
        points = self.choose_lidar(wanted, optional)
        wheels = wanted.wheels and self._choose("wheel odometry", "wheels", wanted.wheels, "", wire.WHEEL_TYPES)
        return Topics(points, self._choose("IMU", "imu", wanted.imu, optional.imu, (wire.IMU_TYPE,)), wheels)

    def choose_lidar(self, wanted: Topics, optional: Topics) -> str:
        choose = partial(self._choose, "LiDAR", "points", optional=optional.points, kinds=wire.CLOUD_TYPES)
        return ",".join(map(choose, wanted.lidars or [""]))

    def frame_of(self, topic: str, unless: Callable[[str], bool] = lambda frame: False) -> str:
        """The first frame that the topic's messages name."""
        for message in islice(self.messages([topic]), FRAME_SAMPLES):
            try:
                frame = wire.read_header(message.data)[1]
            except InputError:
                continue  # reported when the message is decoded
            if not unless(frame):
                return frame
        return ""

    def _choose(self, sensor: str, option: str, wanted: str, optional: str, kinds: Collection[str]) -> str:
        candidates = sorted(topic for topic, kind in self.types.items() if kind in kinds and self.counts[topic])
        if wanted and topic_name(wanted) in candidates:
            return topic_name(wanted)
        if len(candidates) == 1 and wanted == optional:
            instead = f", since the preset's {wanted} is not in the bag" if wanted else ""
            self._events.decided(option, f"{sensor} topic: {candidates[0]} ({self.types[candidates[0]]}){instead}.")
            return candidates[0]
        listed = ", ".join(f"{topic} ({self.types[topic]})" for topic in candidates or sorted(self.types)) or "nothing"
        if not candidates:
            raise InputError(f"The recording has no {sensor} topic; it holds {listed}. Record a {' or '.join(kinds)}.")
        problem = f"no {sensor} topic {wanted}" if wanted else f"several {sensor} topics"
        raise InputError(
            f"The recording has {problem}. Choose with --{option} TOPIC ({option}:= in roslaunch): {listed}."
        )

    def _past_damage(self, file: BagFile, topics: Collection[str], first: int) -> Iterator[Message]:
        reached = first
        messages: Iterator[Message] | None = file.messages(topics, first)
        while messages:
            try:
                for message in messages:
                    reached = message.time
                    yield message
                return
            except MemoryError:
                raise
            except Exception as error:  # rosbags passes on what the decompressors raise
                messages = file.resumed(topics, reached)
                fate = "the whole messages after that are read" if messages else "it is read up to that place"
                where = f"{max(reached - file.start, 0) / 1e9:.1f} s"
                self._events.warn("damaged_bag", f"{file.path} is damaged at {where} ({error}); {fate}.")
