"""Subscribes to the sensors, and pairs each scan with its IMU samples."""

from __future__ import annotations

import io
import threading
import time
from collections import deque
from functools import partial
from itertools import takewhile
from typing import Any, Callable

import message_filters
import rospy
from sensor_msgs.msg import Imu

from genz_lio.config import Config
from genz_lio.core.calibration import GREATEST_OFFSET
from genz_lio.core.data import ImuSample
from genz_lio.core.inertial.buffer import GAP
from genz_lio.events import EventLog
from genz_lio.sensors import cloud, wire
from genz_lio.sensors.frontend import Frontend
from genz_lio.sensors.synchroniser import Packet, Synchroniser

SOCKET_BUFFER = 1 << 24  # bytes; rospy's default is smaller than a cloud, which builds up lag
RECENT_SAMPLES = 5000


def _read_cloud(message: Any) -> cloud.Cloud:
    """rospy documents these members; their underscores only keep them apart from a message's fields."""
    if isinstance(message, rospy.AnyMsg):
        return wire.read_cloud(message._connection_header["type"], message._buff)  # noqa: SLF001
    if message._type == "sensor_msgs/PointCloud2":  # noqa: SLF001
        return cloud.from_message(message)
    buffer = io.BytesIO()
    message.serialize(buffer)
    return wire.read_cloud(message._type, buffer.getvalue())  # noqa: SLF001


def _read_imu(message: Imu) -> ImuSample:
    stamp, gyro, accel = message.header.stamp, message.angular_velocity, message.linear_acceleration
    return ImuSample(stamp.secs + stamp.nsecs * 1e-9, (gyro.x, gyro.y, gyro.z), (accel.x, accel.y, accel.z))


class ScanImuFilter(message_filters.SimpleFilter):  # type: ignore[misc]
    """Signals a Packet: a scan with every IMU sample up to its end. ApproximateTimeSynchronizer would keep only one."""

    def __init__(self, config: Config, events: EventLog, on_imu: Callable[[ImuSample], None]) -> None:
        super().__init__()
        self.frontend = Frontend(config, events)
        self.imu_read, self.imu_frame = 0, ""
        self._topics, self._on_imu = config.topics, on_imu
        self._synchroniser = Synchroniser(events)
        # A publisher that restarts can briefly feed one topic from two threads.
        self._cloud_lock, self._imu_lock, self._pairing_lock = threading.Lock(), threading.Lock(), threading.Lock()
        self._subscribers: list[message_filters.Subscriber] = []
        self._recent: deque[ImuSample] = deque(maxlen=RECENT_SAMPLES)
        self._sampled = threading.Condition()

    def subscribe(self) -> None:
        # AnyMsg leaves a cloud's bytes as they are, whichever driver's type it has.
        clouds = message_filters.Subscriber(
            self._topics.points, rospy.AnyMsg, buff_size=SOCKET_BUFFER, tcp_nodelay=True
        )
        samples = message_filters.Subscriber(self._topics.imu, Imu, tcp_nodelay=True)
        clouds.registerCallback(self.add_cloud)
        samples.registerCallback(self.add_imu)
        self._subscribers = [clouds, samples]

    def add_cloud(self, message: Any) -> None:
        received = time.monotonic()
        with self._cloud_lock:
            decoded = self.frontend.scan(partial(_read_cloud, message))
            if decoded:
                self._signal(partial(self._synchroniser.add_scan, decoded, received))

    def add_imu(self, message: Imu) -> None:
        with self._imu_lock:
            self.imu_read, self.imu_frame = self.imu_read + 1, cloud.frame_name(message.header.frame_id)
            for sample in self.frontend.imu(partial(_read_imu, message)):
                with self._sampled:
                    self._recent.append(sample)
                    self._sampled.notify()
                self._signal(partial(self._synchroniser.add_imu, sample))
                self._on_imu(sample)

    def extended(self, packet: Packet, reach: float) -> Packet:
        """With the samples up to the time `reach`, which a late IMU needs. Waits a little for them."""
        if not packet.imu or packet.imu[-1].time >= reach:
            return packet
        with self._sampled:
            self._sampled.wait_for(lambda: self._recent[-1].time >= reach, 2 * GREATEST_OFFSET)
            later = takewhile(lambda sample: sample is not packet.imu[-1], reversed(self._recent))
            ahead = {sample.time: sample for sample in later if packet.imu[-1].time < sample.time < reach + GAP}
        return packet._replace(imu=packet.imu + sorted(ahead.values()))

    def close(self) -> None:
        for subscriber in self._subscribers:
            subscriber.sub.unregister()
        with self._cloud_lock, self._imu_lock:
            self._signal(self._synchroniser.finish)

    def _signal(self, pair: Callable[[], list[Packet]]) -> None:
        with self._pairing_lock:
            for packet in pair():
                self.signalMessage(packet)
