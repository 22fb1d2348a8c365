"""Sensor faults, for the offline run and the node alike. Each changes the entries of LONG_WALK."""

from copy import deepcopy

import numpy as np

from genz_lio.simulation.messages import driver_cloud, header, imu_message
from genz_lio.simulation.recording import EPOCH
from support import LONG_WALK


def _during(time, start, length):
    return start <= time - EPOCH < start + length


def _changed(topic, start, length, change):
    """`change` gives the messages that replace one."""
    entries = []
    for entry in LONG_WALK.entries():
        hit = entry.topic == topic and _during(entry.time, start, length)
        entries += [entry._replace(message=message) for message in (change(entry.message) if hit else [entry.message])]
    return entries


def _swapped():
    entries = LONG_WALK.entries()
    places = [i for i, entry in enumerate(entries) if entry.topic == "/imu" and _during(entry.time, 4, 3)]
    for a, b in zip(places[::7], places[1::7]):
        entries[a], entries[b] = (
            entries[a]._replace(message=entries[b].message),
            entries[b]._replace(message=entries[a].message),
        )
    return entries


def _not_finite(message):
    message.angular_velocity.y = np.nan
    return [message]


def _stray(message):
    twin = deepcopy(message)
    twin.header = header(EPOCH + 1e5, "imu")
    return [message, twin]


def _saturated(sample):
    """A knock that pins one axis at 2 g."""
    return imu_message(sample._replace(accel=(19.6, *sample.accel[1:])) if _during(sample.time, 5, 0.06) else sample)


def _blinded(length, factor):
    def cloud(sweep):
        blind = _during(sweep.stamp, 5, length)
        return driver_cloud(sweep._replace(points=sweep.points * factor) if blind else sweep, "velodyne")

    return LONG_WALK.entries(cloud)


def _truncated(message):
    message.data = message.data[:1000]
    return [message]


# The fault, what it is counted as, and how many scans it may cost.
FAULTS = {
    "duplicated IMU": (lambda: _changed("/imu", 4, 3, lambda message: [message] * 2), "imu_duplicate", 0),
    "IMU out of order": (_swapped, "imu_out_of_order", 0),
    "NaN IMU": (lambda: _changed("/imu", 5, 0.03, _not_finite), "imu_not_finite", 0),
    "stray IMU stamp": (lambda: _changed("/imu", 5, 0.02, _stray), "imu_stray_stamp", 0),
    "saturated IMU": (lambda: LONG_WALK.entries(imu=_saturated), "degraded_imu_is_saturated", 0),
    "IMU gap": (lambda: _changed("/imu", 5, 0.4, lambda _: []), "imu_gap", 0),
    "no scans": (lambda: _changed("/points", 5, 1, lambda _: []), "scan_gap", 10),
    "empty scans": (lambda: _blinded(0.5, np.nan), "degraded_too_few_lidar_returns", 0),
    "covered LiDAR": (lambda: _blinded(2, 0.005), "degraded_too_few_lidar_returns", 0),
    "malformed cloud": (lambda: _changed("/points", 5, 0.2, _truncated), "malformed_cloud", 2),
}
