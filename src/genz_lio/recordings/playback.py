"""A recording as packets for the estimator."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Iterator, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.config.files import Loaded
from genz_lio.core.calibration.rig import GREATEST_OFFSET
from genz_lio.core.data import ImuSample
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.recordings.bag import Bag
from genz_lio.recordings.bag_transforms import BagTransforms
from genz_lio.recordings.read_ahead import read_ahead
from genz_lio.sensors import wire
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.frames import TransformTree, find_wheels, moving_frame, with_extrinsic
from genz_lio.sensors.frontend import Frontend
from genz_lio.sensors.synchroniser import Packet, Synchroniser
from genz_lio.sensors.wheel_stream import WheelStream, unplaced


class MovingFrame(InputError):
    """The clouds' frame is not fixed to the IMU."""


def rig_of(bag: Bag, config: Config, events: EventLog) -> tuple[tuple[str, str], TransformTree]:
    """The frames of the IMU and the first LiDAR, and the fixed transforms. Refuses a LiDAR that is not fixed."""
    lidar_frame = bag.frame_of(config.topics.lidars[0], lambda frame: config.extrinsic.other({frame}) is not None)
    frames = config.imu.frame.lstrip("/") or bag.frame_of(config.topics.imu), lidar_frame
    transforms = BagTransforms(bag, events)
    if refusal := moving_frame(config, frames, transforms.moving_links(*frames)):
        raise MovingFrame(refusal)
    return frames, transforms.fixed()


class Playback:
    """`config` is completed with the topics and the extrinsic that the bag gives."""

    def __init__(self, bag: Bag, loaded: Loaded, events: EventLog, intensity: bool = False) -> None:
        self.bag, self.events, self._intensity = bag, events, intensity
        config = replace(loaded.config, topics=bag.choose_topics(loaded.config.topics, loaded.preset_topics))
        self.frames, self.transforms = rig_of(bag, config, events)
        self.config = with_extrinsic(config, self.transforms.lookup, *self.frames, events)
        self.scans_read = 0

    def packets(self, start: float, duration: float | None, ahead: bool) -> Iterator[list[Packet]]:
        """The packets as they become ready; `ahead` makes them in another process."""
        batches = self._batches(start, duration)
        for count, packets in read_ahead(batches, self.events) if ahead else batches:
            self.scans_read = count
            yield packets

    def _wheels_pose(self, frame: str) -> np.ndarray:
        """A bag's TF cannot come later, as a robot's may."""
        if (pose := find_wheels(self.config, self.transforms.lookup, self.frames, frame)) is None:
            raise InputError(unplaced(frame))
        return pose

    def _batches(self, start: float, duration: float | None) -> Iterator[tuple[int, list[Packet]]]:
        config, synchroniser = self.config, Synchroniser(self.events, GREATEST_OFFSET)
        frontend = Frontend(config, self.events, self._intensity, self.transforms.lookup)
        wheels = WheelStream(self.events, self._wheels_pose)

        def paired(samples: Sequence[ImuSample], scans: Sequence[Decoded]) -> list[Packet]:
            batches = [*map(synchroniser.add_imu, samples), *map(synchroniser.add_scan, scans)]
            return [packet._replace(wheels=wheels.take()) for batch in batches for packet in batch]

        topics = list(filter(None, (*config.topics.lidars, config.topics.imu, config.topics.wheels)))
        for _, topic, data in self.bag.messages(topics, start, duration):
            if topic == config.topics.wheels:
                wheels.add(partial(wire.read_wheels, self.bag.types[topic], data))
            elif topic != config.topics.imu:
                kind = self.bag.types[topic]
                packets = paired((), frontend.scans(topic, partial(wire.read_cloud, kind, data, config.lidar)))
                yield frontend.scans_read, packets
            elif packets := paired(frontend.imu(partial(wire.read_imu, data)), ()):
                yield frontend.scans_read, packets
        yield frontend.scans_read, paired(*frontend.finish()) + synchroniser.finish()
