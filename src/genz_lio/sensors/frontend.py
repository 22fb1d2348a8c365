"""The way from messages to packets, which the node and the offline run share."""

from __future__ import annotations

from typing import Callable

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import ImuSample
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.geometry import inverse
from genz_lio.sensors.clock_rates import TrueClocks
from genz_lio.sensors.cloud import Cloud
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.frames import Lookup
from genz_lio.sensors.imu_stream import ImuStream
from genz_lio.sensors.lidars import Lidars, Source


class Frontend:
    """Decodes messages, and skips a malformed one with its reason. Clouds and IMU may come on a thread each."""

    def __init__(self, config: Config, events: EventLog, intensity: bool = True, lookup: Lookup | None = None) -> None:
        """`lookup` asks TF, where there are several LiDARs."""
        self.scans_read = 0
        self._config, self._events, self._lookup = config, events, lookup or (lambda target, source: None)
        self._lidars = Lidars(config, events, intensity, self._locate)
        self._imu = ImuStream(config.imu, events)
        self.clocks = TrueClocks(config)
        self._time = 0.0

    @property
    def frames(self) -> tuple[str, str]:
        """Of the IMU and of the first LiDAR; empty until they are known."""
        return self._imu.frame or "", self._lidars.first.frame if self._lidars.first else ""

    def scans(self, topic: str, read: Callable[[], Cloud], with_records: bool = False) -> list[Decoded]:
        self.scans_read += 1
        try:
            cloud = read()
            self._time = cloud.stamp
            return list(map(self.clocks.scan, self._lidars.add(topic, cloud, with_records)))
        except InputError as error:
            self._events.warn("malformed_cloud", f"A cloud is skipped: {error}.", self._time)
            return []

    def imu(self, read: Callable[[], tuple[ImuSample, str]]) -> list[ImuSample]:
        try:
            raw, frame = read()
        except InputError as error:
            self._events.warn("malformed_imu", f"An IMU message is skipped: {error}.", self._time)
            return []
        self._time = raw.time
        return self._imu.add(self.clocks.sample(raw), frame)

    def finish(self) -> tuple[list[ImuSample], list[Decoded]]:
        """What is still held back at the end of the data."""
        return self._imu.finish(), list(map(self.clocks.scan, self._lidars.finish()))

    def _locate(self, first: Source, other: Source) -> np.ndarray | None:
        extrinsic = self._config.extrinsic
        imu_from_other = extrinsic.other(other.names)
        if imu_from_other is None:
            return self._lookup(first.frame, other.frame) if first.frame != other.frame else None
        imu_from_first = None if extrinsic.given else self._lookup(*self.frames)
        return inverse(extrinsic.matrix if imu_from_first is None else imu_from_first) @ imu_from_other
