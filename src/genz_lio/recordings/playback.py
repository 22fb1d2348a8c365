"""A recording as packets for the estimator."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Iterator

from genz_lio.config.files import Loaded
from genz_lio.events import EventLog
from genz_lio.recordings.bag import Bag
from genz_lio.sensors import wire
from genz_lio.sensors.frames import with_extrinsic
from genz_lio.sensors.frontend import Frontend
from genz_lio.sensors.synchroniser import Packet, Synchroniser


class Playback:
    """`config` is completed with the topics and the extrinsic that the bag gives."""

    def __init__(self, bag: Bag, loaded: Loaded, events: EventLog, intensity: bool = False) -> None:
        self.bag, self._events = bag, events
        topics = bag.choose_topics(loaded.config.topics, loaded.preset_topics)
        self.frames = bag.frame_of(topics.imu), bag.frame_of(topics.points)
        self.transforms = bag.transforms()
        self.config = with_extrinsic(
            replace(loaded.config, topics=topics), self.transforms.lookup, *self.frames, events
        )
        self.frontend = Frontend(self.config, events, intensity)

    def packets(self, start: float = 0.0, duration: float | None = None) -> Iterator[list[Packet]]:
        """The packets that are ready, after each scan and whenever there are some."""
        topics, synchroniser = self.config.topics, Synchroniser(self._events)
        for _, topic, data in self.bag.messages((topics.points, topics.imu), start, duration):
            if topic == topics.imu:
                for sample in self.frontend.imu(partial(wire.read_imu, data)):
                    if ready := synchroniser.add_imu(sample):
                        yield ready
            else:
                decoded = self.frontend.scan(partial(wire.read_cloud, self.bag.types[topic], data))
                yield synchroniser.add_scan(decoded) if decoded else []
        yield synchroniser.finish()
