"""A recording as packets for the estimator."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Iterator

from genz_lio.config.files import Loaded
from genz_lio.core.calibration import GREATEST_OFFSET
from genz_lio.events import EventLog
from genz_lio.recordings.bag import Bag
from genz_lio.recordings.read_ahead import read_ahead
from genz_lio.sensors import wire
from genz_lio.sensors.frames import with_extrinsic
from genz_lio.sensors.frontend import Frontend
from genz_lio.sensors.synchroniser import Packet, Synchroniser


class Playback:
    """`config` is completed with the topics and the extrinsic that the bag gives."""

    def __init__(self, bag: Bag, loaded: Loaded, events: EventLog, intensity: bool = False) -> None:
        self.bag, self.events = bag, events
        topics = bag.choose_topics(loaded.config.topics, loaded.preset_topics)
        self.frames = bag.frame_of(topics.imu), bag.frame_of(topics.points)
        self.transforms = bag.transforms()
        self.config = with_extrinsic(
            replace(loaded.config, topics=topics), self.transforms.lookup, *self.frames, events
        )
        self.scans_read = 0
        self._frontend = Frontend(self.config, events, intensity)

    def packets(self, start: float, duration: float | None, ahead: bool) -> Iterator[list[Packet]]:
        """The packets as they become ready; `ahead` makes them in another process."""
        batches = self._batches(start, duration)
        for count, packets in read_ahead(batches, self.events) if ahead else batches:
            self.scans_read = count
            yield packets

    def _batches(self, start: float, duration: float | None) -> Iterator[tuple[int, list[Packet]]]:
        topics, frontend = self.config.topics, self._frontend
        synchroniser = Synchroniser(self.events, GREATEST_OFFSET)
        for _, topic, data in self.bag.messages((topics.points, topics.imu), start, duration):
            if topic == topics.imu:
                for sample in frontend.imu(partial(wire.read_imu, data)):
                    if ready := synchroniser.add_imu(sample):
                        yield frontend.scans_read, ready
            else:
                decoded = frontend.scan(partial(wire.read_cloud, self.bag.types[topic], data))
                yield frontend.scans_read, synchroniser.add_scan(decoded) if decoded else []
        yield frontend.scans_read, synchroniser.finish()
