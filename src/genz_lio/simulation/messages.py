"""Simulated data as the ROS messages that real drivers publish."""

from __future__ import annotations

from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from genz_lio.core.data import ImuSample, WheelSample
from genz_lio.geometry import quaternion_from_matrix
from genz_lio.sensors.cloud import FIELD_TYPES
from genz_lio.simulation.recording import Sweep

STORE = get_typestore(Stores.ROS1_NOETIC)
STORE.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", "tf2_msgs/msg/TFMessage"))

# Each driver's point step, and its fields after x, y and z.
LAYOUTS = {
    "velodyne": (22, "intensity:f4@12 ring:u2@16 time:f4@18"),
    "hesai": (48, "intensity:f4@16 timestamp:f8@24 ring:u2@32"),
    "ouster": (48, "intensity:f4@16 t:u4@20 reflectivity:u2@24 ring:u2@26 ambient:u2@28 range:u4@32"),
    "livox": (26, "intensity:f4@12 tag:u1@16 line:u1@17 timestamp:f8@18"),
}


def make(kind: str, *values: Any) -> Any:
    return STORE.types[kind.replace("/", "/msg/")](*values)


def ros_time(time: float) -> Any:
    return make("builtin_interfaces/Time", *divmod(round(time * 1e6) * 1000, 10**9))


def header(time: float, frame: str) -> Any:
    return make("std_msgs/Header", 0, ros_time(time), frame)


def imu_message(sample: ImuSample, frame: str = "imu") -> Any:
    gyro, accel = (make("geometry_msgs/Vector3", *vector) for vector in (sample.gyro, sample.accel))
    absent, unknown, level = -np.eye(9)[0], np.zeros(9), make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
    return make("sensor_msgs/Imu", header(sample.time, frame), level, absent, gyro, unknown, accel, unknown)


def wheel_message(sample: WheelSample, frame: str = "base_link") -> Any:
    """A nav_msgs/Odometry with a twist alone."""
    zero, unknown = make("geometry_msgs/Vector3", 0.0, 0.0, 0.0), np.zeros(36)
    origin = make("geometry_msgs/Point", 0.0, 0.0, 0.0), make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, 1.0)
    pose = make("geometry_msgs/PoseWithCovariance", make("geometry_msgs/Pose", *origin), unknown)
    twist = make("geometry_msgs/Twist", make("geometry_msgs/Vector3", *sample.velocity), zero)
    measured = make("geometry_msgs/TwistWithCovariance", twist, unknown)
    return make("nav_msgs/Odometry", header(sample.time, "odom"), frame, pose, measured)


def tf_message(time: float, parent: str, child: str, parent_from_child: np.ndarray) -> Any:
    shift = make("geometry_msgs/Vector3", *parent_from_child[:3, 3])
    turn = make("geometry_msgs/Quaternion", *quaternion_from_matrix(parent_from_child[:3, :3]))
    link = make(
        "geometry_msgs/TransformStamped", header(time, parent), child, make("geometry_msgs/Transform", shift, turn)
    )
    return make("tf2_msgs/TFMessage", [link])


def point_type(step: int, fields: str) -> np.dtype:
    """From `name:type@offset` words; x, y and z come first unless they are among them."""
    words = (fields if "x:" in fields else f"x:f4@0 y:f4@4 z:f4@8 {fields}").split()
    names, formats, offsets = zip(*(word.replace("@", ":").split(":") for word in words))
    return np.dtype({"names": names, "formats": formats, "offsets": list(map(int, offsets)), "itemsize": step})


def cloud_message(time: float, records: np.ndarray, frame: str = "lidar") -> Any:
    """A PointCloud2 of a structured array of one or two dimensions."""
    rows, kind = np.atleast_2d(records), records.dtype
    codes = {name: code for code, name in FIELD_TYPES.items()}
    fields = [
        make("sensor_msgs/PointField", name, offset, codes[part.str[1:]], 1)
        for name, (part, offset, *_) in (kind.fields or {}).items()
    ]
    data = np.frombuffer(rows.view(f"V{kind.itemsize}").tobytes(), np.uint8)
    layout = kind["x"].byteorder == ">", kind.itemsize, kind.itemsize * rows.shape[1]
    return make("sensor_msgs/PointCloud2", header(time, frame), *rows.shape, fields, *layout, data, False)


def fill(kind: np.dtype, sweep: Sweep, **others: np.ndarray) -> np.ndarray:
    """(columns, beams) records with those of the sweep's values, and of `others`, that the type has fields for."""
    records, beams = np.zeros(sweep.times.shape, kind), np.arange(sweep.times.shape[1])
    values = {name: sweep.points[..., axis] for axis, name in enumerate("xyz")}
    for name, value in {**values, "intensity": sweep.intensity, "ring": beams, "line": beams, **others}.items():
        if name in (kind.names or ()):
            records[name] = value
    return records


def driver_cloud(sweep: Sweep, layout: str) -> Any:
    """The sweep as one of LAYOUTS, stamped at its start."""
    absolute = (sweep.stamp + sweep.times) * (1e9 if layout == "livox" else 1)
    records = fill(point_type(*LAYOUTS[layout]), sweep, time=sweep.times, t=sweep.times * 1e9, timestamp=absolute)
    return cloud_message(sweep.stamp, records.T if layout == "ouster" else records[np.isfinite(records["x"])])
