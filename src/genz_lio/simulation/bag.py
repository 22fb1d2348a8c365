"""Writes a simulated recording as a ROS 1 bag."""

from __future__ import annotations

import heapq
from pathlib import Path
from typing import Any, Callable, Iterable, Iterator, NamedTuple

from rosbags.rosbag1 import Writer

from genz_lio.geometry import inverse
from genz_lio.recordings.files import refuse_existing, write_error
from genz_lio.recordings.trajectory import write_tum
from genz_lio.simulation.messages import STORE, driver_cloud, imu_message, tf_message, wheel_message
from genz_lio.simulation.recording import EPOCH, Recording


class Entry(NamedTuple):
    time: float  # when it was recorded
    topic: str
    message: Any


def entries(recording: Recording) -> Iterator[Entry]:
    """`/tf_static`, `/imu`, `/points` and a ground robot's `/wheels`, in the order in which they would arrive."""
    mountings = tf_message(EPOCH, "imu", "lidar", recording.stated_extrinsic)
    if recording.imu_from_base is not None:
        mountings.transforms += tf_message(EPOCH, "base_link", "imu", inverse(recording.imu_from_base)).transforms
    yield Entry(EPOCH, "/tf_static", mountings)
    wheels = (Entry(sample.time, "/wheels", wheel_message(sample)) for sample in recording.wheel_samples())
    layout, period = recording.rig.lidar.layout, recording.rig.lidar.period
    imu = (Entry(sample.time, "/imu", imu_message(sample)) for sample in recording.imu_samples())
    clouds = (Entry(sweep.stamp + period, "/points", driver_cloud(sweep, layout)) for sweep in recording.sweeps())
    yield from heapq.merge(imu, clouds, wheels, key=lambda entry: entry.time)


def write_bag(path: Path, items: Iterable[Entry], compression: str = "") -> None:
    """`compression` is empty, `bz2` or `lz4`."""
    writer, connections = Writer(path), {}
    if compression:
        writer.set_compression(Writer.CompressionFormat[compression.upper()])
    with writer:
        for time, topic, message in items:
            kind = message.__msgtype__
            if topic not in connections:
                connections[topic] = writer.add_connection(
                    topic, kind, typestore=STORE, latching=int(topic == "/tf_static")
                )
            writer.write(connections[topic], round(time * 1e6) * 1000, STORE.serialize_ros1(message, kind))


def save(recording: Recording, path: Path, overwrite: bool, progress: Callable[[int, int], None]) -> None:
    """Writes the bag, and the IMU's true trajectory beside it as .tum."""

    def reported() -> Iterator[Entry]:
        for entry in entries(recording):
            progress(int((entry.time - EPOCH) / recording.scan_interval), recording.scan_count)
            yield entry

    truth, partial = path.with_suffix(".tum"), path.with_name(f".{path.name}.part")
    for target in (path, truth):
        refuse_existing(target, overwrite)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial.unlink(missing_ok=True)
        write_bag(partial, reported())
        write_tum(truth, recording.truth())
        partial.replace(path)
    except OSError as error:
        raise write_error(path, error) from None
