"""Copies a bag in the Velodyne layout, for peers that cannot read it. Scans with no point times get 2 ms of them.

Points with no return are left out, and each scan is recorded at the time of its last point.

Run as a process of its own, so that the benchmark's stays small: python -m ...timed_copy SOURCE TARGET
"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Iterator

import numpy as np

from genz_lio.events import EventLog
from genz_lio.recordings.bag import Bag
from genz_lio.sensors import wire
from genz_lio.simulation.bag import Entry, write_bag
from genz_lio.simulation.messages import LAYOUTS, cloud_message, imu_message, point_type


def _entries(bag: Bag) -> Iterator[Entry]:
    for time, topic, data in bag.messages(("/points", "/imu")):
        if topic == "/imu":
            yield Entry(time / 1e9, topic, imu_message(wire.read_imu(data)[0]))
            continue
        cloud = wire.read_cloud(bag.types[topic], data)
        source, names = cloud.records[np.isfinite(cloud.records["x"])], set(cloud.records.dtype.names or ())
        records = np.zeros(len(source), point_type(*LAYOUTS["velodyne"]))
        records["time"] = np.linspace(0, 2e-3, len(records))
        for name in names & {"x", "y", "z", "intensity", "ring", "time"}:
            records[name] = source[name]
        if "t" in names:  # an Ouster's
            records["time"] = source["t"] * 1e-9
        if "timestamp" in names:  # a Livox's is in nanoseconds, and a Hesai's in seconds
            records["time"] = source["timestamp"] * (1e-9 if "line" in names else 1) - cloud.stamp
        yield Entry(cloud.stamp + float(records["time"].max(initial=0)), topic, cloud_message(cloud.stamp, records))


if __name__ == "__main__":
    with Bag([Path(sys.argv[1])], EventLog()) as source:
        write_bag(Path(sys.argv[2]), _entries(source))
