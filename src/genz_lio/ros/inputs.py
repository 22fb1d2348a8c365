"""Subscribes to the sensors, and pairs each scan with its IMU samples."""

from __future__ import annotations

import io
import threading
import time
from dataclasses import replace
from functools import partial
from typing import Any, Callable

import message_filters
import rospy
from sensor_msgs.msg import Imu

from genz_lio.config import Config
from genz_lio.config.schema import Lidar
from genz_lio.core.calibration.rig import GREATEST_OFFSET
from genz_lio.core.data import SCAN_GAP, ImuSample, WheelSample
from genz_lio.core.inertial.buffer import GAP
from genz_lio.events import EventLog
from genz_lio.sensors import cloud, wire
from genz_lio.sensors.frames import Lookup, find_wheels
from genz_lio.sensors.frontend import Frontend
from genz_lio.sensors.synchroniser import Packet, Synchroniser
from genz_lio.sensors.wheel_stream import WheelStream

SOCKET_BUFFER = 1 << 24  # bytes; rospy's default is smaller than a cloud, which builds up lag


def _serialised(message: Any) -> tuple[str, bytes]:
    """Its type and bytes. rospy documents these members; their underscores only keep them apart from the fields."""
    if isinstance(message, rospy.AnyMsg):
        return message._connection_header["type"], message._buff  # noqa: SLF001
    buffer = io.BytesIO()
    message.serialize(buffer)
    return message._type, buffer.getvalue()  # noqa: SLF001


def _read_cloud(message: Any, lidar: Lidar) -> cloud.Cloud:
    if message._type == "sensor_msgs/PointCloud2":  # noqa: SLF001
        return cloud.from_message(message)
    return wire.read_cloud(*_serialised(message), lidar)


def _read_imu(message: Imu) -> tuple[ImuSample, str]:
    stamp, gyro, accel = message.header.stamp, message.angular_velocity, message.linear_acceleration
    sample = ImuSample(stamp.secs + stamp.nsecs * 1e-9, (gyro.x, gyro.y, gyro.z), (accel.x, accel.y, accel.z))
    return sample, cloud.frame_name(message.header.frame_id)


class ScanImuFilter(message_filters.SimpleFilter):  # type: ignore[misc]
    """Signals a Packet: a scan with every IMU sample up to its end. ApproximateTimeSynchronizer would keep only one."""

    def __init__(
        self,
        config: Config,
        events: EventLog,
        lookup: Lookup,
        on_imu: Callable[[ImuSample], None],
        wants_records: Callable[[], bool],
    ) -> None:
        super().__init__()
        self.frontend, self.topics = Frontend(config, events, lookup=lookup), config.topics
        self.config = config  # replaced by the one with the extrinsic, once that is known
        self.imu_read = self.wheels_read = 0
        self._cloud_at = self._cloud_period = 0.0  # s, by the wall clock
        self._lidar, self._on_imu, self._wants_records = config.lidar, on_imu, wants_records
        self._wheels = WheelStream(events, lambda frame: find_wheels(self.config, lookup, self.frontend.frames, frame))
        self._synchroniser = Synchroniser(events)
        # A publisher that restarts can briefly feed one topic from two threads.
        self._cloud_lock, self._imu_lock, self._pairing = threading.Lock(), threading.Lock(), threading.Condition()
        self._subscribers: dict[str, list[message_filters.Subscriber]] = {}
        self._closed = False  # rospy still delivers what it has read when a subscriber is unregistered

    def subscribe(self, **topics: str) -> None:
        """To the configured topics, or anew to the given `points` or `imu`."""
        self.topics = replace(self.topics, **topics)
        subscribing = {"points": self._to_clouds, "imu": self._to_samples, "wheels": self._to_wheels}
        for option in topics or subscribing:
            self._unsubscribe(option)
            self._subscribers[option] = subscribing[option]()

    def add_cloud(self, message: Any, topic: str = "") -> None:
        received = time.monotonic()
        self._cloud_period, self._cloud_at = min(received - self._cloud_at, 2 * self._cloud_period + GAP), received
        with self._cloud_lock:
            if self._closed:
                return
            read = partial(_read_cloud, message, self._lidar)
            for decoded in self.frontend.scans(topic or self.topics.lidars[0], read, self._wants_records()):
                self._signal(partial(self._synchroniser.add_scan, decoded, received))

    def add_imu(self, message: Imu) -> None:
        with self._imu_lock:
            if self._closed:
                return
            self.imu_read += 1
            for sample in self.frontend.imu(partial(_read_imu, message)):
                self._signal(partial(self._synchroniser.add_imu, sample))
                self._on_imu(sample)

    def add_wheels(self, message: Any) -> None:
        self.wheels_read += 1
        self._wheels.add(partial(wire.read_wheels, *_serialised(message)))

    def wheels_instead(self) -> WheelSample | None:
        """Their newest sample, while no clouds come."""
        silent = time.monotonic() - self._cloud_at > max(SCAN_GAP, 2 * self._cloud_period)
        return self._wheels.newest() if silent else None

    def extended(self, packet: Packet, reach: float) -> Packet:
        """With the wheels' samples, and the IMU's up to the time `reach`, which a late one needs and is waited for."""
        packet = packet._replace(wheels=self._wheels.take())
        if not packet.imu or packet.imu[-1].time >= reach:
            return packet
        with self._pairing:
            self._pairing.wait_for(lambda: self._synchroniser.newest_imu >= reach, 2 * GREATEST_OFFSET)
            later = self._synchroniser.samples_after(packet.imu[-1].time)
        return packet._replace(imu=packet.imu + [sample for sample in later if sample.time < reach + GAP])

    def close(self) -> None:
        for option in list(self._subscribers):
            self._unsubscribe(option)
        with self._cloud_lock, self._imu_lock:
            self._closed = True
            samples, scans = self.frontend.finish()
            for sample in samples:
                self._signal(partial(self._synchroniser.add_imu, sample))
            for decoded in scans:
                self._signal(partial(self._synchroniser.add_scan, decoded, time.monotonic()))
            self._signal(self._synchroniser.finish)

    def _to_clouds(self) -> list[message_filters.Subscriber]:
        """AnyMsg leaves a cloud's bytes as they are, whichever driver's type it has."""
        subscribers = []
        for topic in self.topics.lidars:
            subscribers.append(
                message_filters.Subscriber(topic, rospy.AnyMsg, buff_size=SOCKET_BUFFER, tcp_nodelay=True)
            )
            subscribers[-1].registerCallback(self.add_cloud, topic)
        return subscribers

    def _to_samples(self) -> list[message_filters.Subscriber]:
        subscriber = message_filters.Subscriber(self.topics.imu, Imu, tcp_nodelay=True)
        subscriber.registerCallback(self.add_imu)
        return [subscriber]

    def _to_wheels(self) -> list[message_filters.Subscriber]:
        if not self.topics.wheels:
            return []
        subscriber = message_filters.Subscriber(self.topics.wheels, rospy.AnyMsg, tcp_nodelay=True)
        subscriber.registerCallback(self.add_wheels)
        return [subscriber]

    def _unsubscribe(self, option: str) -> None:
        for subscriber in self._subscribers.pop(option, ()):
            subscriber.sub.unregister()

    def _signal(self, pair: Callable[[], list[Packet]]) -> None:
        with self._pairing:
            for packet in pair():
                self.signalMessage(packet)
            self._pairing.notify()
