"""The way from messages to packets, which the node and the offline run share."""

from __future__ import annotations

from typing import Callable

from genz_lio.config import Config
from genz_lio.core.data import ImuSample
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.sensors.cloud import Cloud
from genz_lio.sensors.decoder import Decoded, ScanDecoder
from genz_lio.sensors.imu_stream import ImuStream


class Frontend:
    """Decodes messages, and skips a malformed one with its reason. Clouds and IMU may come on a thread each."""

    def __init__(self, config: Config, events: EventLog, intensity: bool = True) -> None:
        self.scans_read = 0
        self.lidar_frame: str | None = None
        self._events = events
        self._decoder = ScanDecoder(config.lidar, events, intensity)
        self._imu = ImuStream(config.imu, events)
        self._time = 0.0

    def scan(self, read: Callable[[], Cloud]) -> Decoded | None:
        self.scans_read += 1
        try:
            cloud = read()
            self.lidar_frame, self._time = cloud.frame, cloud.stamp
            return self._decoder.decode(cloud)
        except InputError as error:
            self._events.warn("malformed_cloud", f"A cloud is skipped: {error}.", self._time)
            return None

    def imu(self, read: Callable[[], ImuSample]) -> list[ImuSample]:
        try:
            raw = read()
        except InputError as error:
            self._events.warn("malformed_imu", f"An IMU message is skipped: {error}.", self._time)
            return []
        self._time = raw.time
        return self._imu.add(raw)
