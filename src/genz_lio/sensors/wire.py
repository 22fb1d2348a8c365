"""Reads serialised ROS 1 messages in place, so that neither ROS nor a driver package is needed."""

from __future__ import annotations

import struct
from typing import Any, Iterator

import numpy as np

from genz_lio.config.schema import Lidar
from genz_lio.core.data import ImuSample, WheelSample
from genz_lio.errors import InputError
from genz_lio.geometry import matrix_from_quaternion, rigid
from genz_lio.sensors.cloud import Cloud, Field, check_size, frame_name, view
from genz_lio.sensors.velodyne import PACKET, decode_packets

IMU_TYPE = "sensor_msgs/Imu"
WHEEL_TYPES = ("nav_msgs/Odometry", "geometry_msgs/TwistStamped", "geometry_msgs/TwistWithCovarianceStamped")
TF_TYPES = ("tf2_msgs/TFMessage", "tf/tfMessage")

_XYZ = [(axis, "<f4") for axis in "xyz"]
_LIVOX_POINT = np.dtype([("offset_time", "<u4"), *_XYZ, ("reflectivity", "u1"), ("tag", "u1"), ("line", "u1")])


class _Cursor:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = memoryview(data), 0

    def take(self, size: int) -> memoryview:
        if self._at + size > len(self._data):
            raise InputError("it ends before its last field; check the publisher, or copy the bag again")
        self._at += size
        return self._data[self._at - size : self._at]

    def numbers(self, layout: str) -> tuple[Any, ...]:
        return struct.unpack(layout, self.take(struct.calcsize(layout)))

    def count(self) -> int:
        return int.from_bytes(self.take(4), "little")

    def string(self) -> str:
        return str(self.take(self.count()), "utf-8", "replace")

    def header(self) -> tuple[float, str]:
        seconds, nanoseconds = self.numbers("<4xII")
        return seconds + nanoseconds * 1e-9, frame_name(self.string())

    def array(self, kind: np.dtype) -> np.ndarray:
        count = self.count()
        check_size(count)
        return np.frombuffer(self.take(count * kind.itemsize), kind)


def _point_cloud2(cursor: _Cursor) -> np.ndarray:
    height, width = cursor.numbers("<II")
    fields = [Field(cursor.string(), *cursor.numbers("<IB4x")) for _ in range(cursor.count())]
    big_endian, step, row_step = cursor.numbers("<?II")
    return view(fields, (height, width), (row_step, step), big_endian, cursor.take(cursor.count()))


def _point_cloud(cursor: _Cursor) -> np.ndarray:
    return cursor.array(np.dtype(_XYZ))[None]


LIVOX_TYPES = tuple(f"livox_{package}/CustomMsg" for package in ("ros_driver", "ros_driver2", "interfaces"))
_VELODYNE_TYPE = "velodyne_msgs/VelodyneScan"
_READERS = {"sensor_msgs/PointCloud2": _point_cloud2, "sensor_msgs/PointCloud": _point_cloud}
CLOUD_TYPES = (*_READERS, *LIVOX_TYPES, _VELODYNE_TYPE)


def read_header(data: bytes) -> tuple[float, str]:
    """The stamp and frame of any message that begins with a header."""
    return _Cursor(data).header()


def read_cloud(kind: str, data: bytes, lidar: Lidar | None = None) -> Cloud:
    if kind not in CLOUD_TYPES:
        raise InputError(f"its type is {kind}; choose a topic of one of {', '.join(CLOUD_TYPES)}")
    cursor = _Cursor(data)
    stamp, frame = cursor.header()
    if kind in LIVOX_TYPES:
        (unit,) = cursor.numbers("<12xB3x")  # without `timebase`, which some recordings have on another clock
        return Cloud(stamp, frame, cursor.array(_LIVOX_POINT)[None], unit)
    if kind == _VELODYNE_TYPE:
        return Cloud(stamp, frame, decode_packets(cursor.array(PACKET), lidar or Lidar())[None])
    return Cloud(stamp, frame, _READERS[kind](cursor))


def read_imu(data: bytes) -> tuple[ImuSample, str]:
    """The sample in the message's own units, and its frame."""
    try:
        seconds, nanoseconds, frame_length = struct.unpack_from("<III", data, 4)
        values = struct.unpack_from("<104x3d72x3d", data, 16 + frame_length)
    except struct.error:
        raise InputError(f"it is too short for a {IMU_TYPE}; check the publisher, or copy the bag again") from None
    frame = frame_name(str(data[16 : 16 + frame_length], "utf-8", "replace"))
    return ImuSample(seconds + nanoseconds * 1e-9, values[:3], values[3:]), frame


def read_wheels(kind: str, data: bytes) -> tuple[WheelSample, str]:
    """The linear part of a message's twist, and the frame that it is in."""
    if kind not in WHEEL_TYPES:
        raise InputError(f"its type is {kind}; choose a topic of one of {', '.join(WHEEL_TYPES)}")
    cursor = _Cursor(data)
    stamp, frame = cursor.header()
    if kind == "nav_msgs/Odometry":
        frame = frame_name(cursor.string())
        cursor.take(8 * (7 + 36))
    velocity = cursor.numbers("<3d24x")
    variance = (0.0, 0.0, 0.0) if kind == "geometry_msgs/TwistStamped" else cursor.numbers("<36d")[:15:7]
    return WheelSample(stamp, velocity, variance), frame


def read_transforms(data: bytes) -> Iterator[tuple[str, str, np.ndarray]]:
    """Each parent, child and parent_from_child of a TF message, but for invalid ones, which tf2 ignores too."""
    cursor = _Cursor(data)
    for _ in range(cursor.count()):
        (_, parent), child, values = cursor.header(), frame_name(cursor.string()), cursor.numbers("<7d")
        if np.isfinite(values).all() and any(values[3:]):
            yield parent, child, rigid(matrix_from_quaternion(values[3:]), values[:3])
