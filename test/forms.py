"""One sweep as each driver would publish it."""

import struct

import numpy as np
from rosbags.typesys import get_types_from_msg

from genz_lio.recordings.ros2 import DRIVER_MESSAGES
from genz_lio.simulation.devices import PERIOD
from genz_lio.simulation.messages import STORE, cloud_message, fill, header, make, point_type, ros_time

for _name, _text in DRIVER_MESSAGES.items():
    STORE.register(get_types_from_msg(_text.replace("builtin_interfaces/Time", "time"), _name))


def omitted(records):
    return records[np.isfinite(records["x"])]


def by_rows(records):
    return records.T


def with_holes(value):
    """Every 37th return is missing, with a time of zero."""

    def arrange(records):
        records = records.copy()
        flat = records.reshape(-1)
        for name in records.dtype.names:
            flat[name][5::37] = value if name in "xyz" else 0
        return records

    return arrange


def shuffled(records):
    return np.random.default_rng(0).permutation(omitted(records))


def dual(records):
    return np.repeat(omitted(records), 2)


def form(step, fields, arrange=omitted, stamp=0.0, **times):
    """`times` maps a field to a function of (seconds into the sweep, the sweep's start); `stamp` shifts the header."""

    def cloud(sweep):
        values = {name: convert(sweep.times, sweep.stamp) for name, convert in times.items()}
        return cloud_message(sweep.stamp + stamp, arrange(fill(point_type(step, fields), sweep, **values)))

    return cloud


def relative(factor=1.0, shift=0.0):
    return lambda times, start: (times + shift) * factor


def absolute(factor=1.0, shift=0.0):
    return lambda times, start: (start + shift + times) * factor


def padded_rows(sweep):
    message = form(22, VELODYNE, by_rows, time=relative())(sweep)
    rows = message.data.reshape(message.height, -1)
    message.data, message.row_step = np.pad(rows, ((0, 0), (0, 13)), constant_values=255).ravel(), message.row_step + 13
    return message


def gazebo_column(sweep):
    message = form(22, VELODYNE, time=relative())(sweep)
    message.height, message.width = message.width, 1
    return message


def livox(package):
    def cloud(sweep):
        scan, point = sweep.scan(), STORE.types[f"{package}/msg/CustomPoint"]
        rows = zip(scan.times[::3].tolist(), scan.points[::3].tolist())
        points = [point(round(time * 1e9), *xyz, 50, 16, 0) for time, xyz in rows]
        return make(
            f"{package}/CustomMsg", header(sweep.stamp, "lidar"), 12345, len(points), 0, np.zeros(3, "u1"), points
        )

    return cloud


def vlp16_packets(is_dual=False):
    """By the VLP-16's manual. Its lasers fire in the order -15, 1, -13, 3, ... degrees."""
    block = np.dtype([("flag", "<u2"), ("azimuth", "<u2"), ("returns", [("range", "<u2"), ("shade", "u1")], 32)])
    order = np.arange(16).reshape(2, 8).T.ravel()

    def cloud(sweep):
        ranges, first = np.nan_to_num(np.linalg.norm(sweep.points, axis=2)), sweep.points[::2]
        blocks = np.zeros(len(first), block)
        blocks["flag"] = 0xEEFF
        blocks["azimuth"] = np.round(np.degrees(-np.arctan2(*np.nansum(first, axis=1).T[[1, 0]])) * 100) % 36000
        blocks["returns"]["range"] = np.round(ranges[:, order].reshape(-1, 32) / 0.002)
        blocks["returns"]["shade"] = 40
        groups, packets = np.repeat(blocks, 1 + is_dual).reshape(-1, 12), []
        for number, group in enumerate(groups):
            time = sweep.stamp + PERIOD * number / len(groups)
            tail = struct.pack("<IBB", round(time % 3600 * 1e6), 0x39 if is_dual else 0x37, 0x22)
            packets.append(
                make("velodyne_msgs/VelodynePacket", ros_time(time), np.frombuffer(group.tobytes() + tail, "u1"))
            )
        return make("velodyne_msgs/VelodyneScan", header(sweep.stamp, "lidar"), packets)

    return cloud


VELODYNE = "intensity:f4@12 ring:u2@16 time:f4@18"
OUSTER = "intensity:f4@16 t:u4@20 reflectivity:u2@24 ring:{}@26 ambient:u2@28 range:u4@32"
ABSOLUTE = "intensity:f4@12 ring:u2@16 timestamp:f8@18"

# Forms that hold all the information.
WHOLE = {
    "velodyne, negative times": form(22, VELODYNE, stamp=0.099, time=relative(shift=-0.099)),
    "velodyne, organised": form(22, VELODYNE, with_holes(np.nan), time=relative()),
    "velodyne, ms": form(22, VELODYNE, time=relative(1e3)),
    "velodyne, us": form(22, VELODYNE, time=relative(1e6)),
    "ouster, old": form(48, OUSTER.format("u1"), lambda r: with_holes(0)(r).T, t=relative(1e9)),
    "ouster, new": form(48, OUSTER.format("u2"), lambda r: with_holes(np.nan)(r).T, t=relative(1e9)),
    "ouster, native": form(48, "t:u4@16 ring:u2@20 range:u4@24 signal:u2@28 near_ir:u2@30", by_rows, t=relative(1e9)),
    "ouster, float t": form(48, "intensity:f4@16 t:f4@20", by_rows, t=relative(1e9)),
    "hesai, old": form(48, "intensity:f4@16 timestamp:f8@24 ring:u2@32", timestamp=absolute()),
    "hesai 2.0, zeros": form(26, ABSOLUTE, lambda r: with_holes(0)(r).ravel(), timestamp=absolute()),
    "robosense, header last": form(26, ABSOLUTE, with_holes(np.nan), stamp=0.0999, timestamp=absolute()),
    "robosense 1.3": form(32, "intensity:u1@16 ring:u2@18 timestamp:f8@24", stamp=0.0999, timestamp=absolute()),
    "livox 2": form(26, "intensity:f4@12 tag:u1@16 line:u1@17 timestamp:f8@18", timestamp=absolute(1e9)),
    "absolute ms": form(26, ABSOLUTE, timestamp=absolute(1e3)),
    "absolute us": form(26, ABSOLUTE, timestamp=absolute(1e6)),
    "another clock": form(26, ABSOLUTE, timestamp=absolute(shift=-1.69e9)),
    "big-endian, reordered": form(37, "time:>f8@1 z:>f8@9 intensity:>i2@17 x:>f8@19 y:>f8@27", time=relative()),
    "infinite points": form(22, VELODYNE, with_holes(np.inf), time=relative()),
    "unsorted": form(22, VELODYNE, shuffled, time=relative()),
    "dual return": form(22, VELODYNE, dual, time=relative()),
    "row padding": padded_rows,
    "one column": gazebo_column,
    "livox CustomMsg": livox("livox_ros_driver"),
    "livox 2 CustomMsg": livox("livox_ros_driver2"),
    "livox_interfaces CustomMsg": livox("livox_interfaces"),
}

# Forms from which something must be inferred.
LOSSY = {
    "robosense XYZI": form(16, "intensity:f4@12", with_holes(np.nan)),
    "velodyne 1.5, header last": form(32, "intensity:f4@16 ring:u2@20", stamp=PERIOD),
    "ouster xyzir": form(32, "intensity:f4@16 ring:u2@20", by_rows),
    "livox 1": form(18, "intensity:f4@12 tag:u1@16 line:u1@17"),
    "all times zero": form(22, VELODYNE),
    "absolute time in float32": form(22, VELODYNE, time=absolute()),
    "positive times, header last": form(22, VELODYNE, stamp=PERIOD, time=relative()),
    "vlp-16 packets": vlp16_packets(),
    "vlp-16 packets, dual": vlp16_packets(is_dual=True),
}
