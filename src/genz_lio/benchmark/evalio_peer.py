"""Runs one of evalio's own pipelines on a bag in the Velodyne layout.

python evalio_peer.py PIPELINE BAG BEAMS EXTRINSIC TARGET     EXTRINSIC is imu_from_lidar as JSON.

It is run by its path in the peers' venv, so it imports nothing of this package.
"""

from __future__ import annotations

import json
import sys
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
from evalio import pipelines, types
from rosbags.highlevel import AnyReader

COLUMNS, NEAREST, FARTHEST = 1800, 0.5, 120.0  # and metres
AT_REST = 1.0  # s for which DLIO takes the rig to be so. Its default is longer than a simulated rig waits.


def _scan(message: Any, beams: int, organised: bool) -> Any:
    """Stamped at its first point. LIO-SAM needs rows and columns, which follow from the points' directions."""
    names, offsets = zip(*((field.name, field.offset) for field in message.fields if field.name != "ring"))
    layout = {"names": names, "formats": ["<f4"] * len(names), "offsets": offsets, "itemsize": message.point_step}
    records: Any = np.frombuffer(message.data, np.dtype(layout))  # type: ignore[call-overload]
    first, rows = float(records["time"].min(initial=0)), np.column_stack([records[name] for name in (*"xyz", "time")])
    rows[:, 3] -= first
    cells = np.zeros(len(rows), int)
    if organised and len(rows):
        elevations = np.arctan2(rows[:, 2], np.hypot(rows[:, 0], rows[:, 1]))
        beam = np.round((elevations - elevations.min()) / (np.ptp(elevations) + 1e-9) * (beams - 1)).astype(int)
        column = (-np.arctan2(rows[:, 1], rows[:, 0]) / (2 * np.pi) % 1 * COLUMNS).astype(int) % COLUMNS
        grid, cells = np.zeros((beams * COLUMNS, 4)), np.arange(beams * COLUMNS)
        grid[beam * COLUMNS + column], rows = rows, grid
    points = [
        types.Point(x=x, y=y, z=z, t=types.Duration.from_sec(time), row=cell // COLUMNS, col=cell % COLUMNS)
        for (x, y, z, time), cell in zip(rows.tolist(), cells.tolist())
    ]
    return types.LidarMeasurement(types.Stamp.from_sec(_stamp(message) + first), points)


def _stamp(message: Any) -> float:
    return float(message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec)


def _imu(message: Any) -> Any:
    gyro, accel = (np.array([v.x, v.y, v.z]) for v in (message.angular_velocity, message.linear_acceleration))
    return types.ImuMeasurement(types.Stamp.from_sec(_stamp(message)), gyro, accel)


def main(name: str, bag: str, beams: str, extrinsic: str, target: str) -> None:
    pipeline, spent, scans = pipelines.get_pipeline(name)(), 0.0, 0
    pipeline.set_params({**pipeline.default_params(), **({"imu_calib_time": AT_REST} if name == "dlio" else {})})
    pipeline.set_imu_params(types.ImuParams(gyro=2e-4, accel=1.5e-3, gyro_bias=2e-5, accel_bias=3e-4, rate=200.0))
    pipeline.set_lidar_params(
        types.LidarParams(num_rows=int(beams), num_columns=COLUMNS, min_range=NEAREST, max_range=FARTHEST)
    )
    pipeline.set_imu_T_lidar(types.SE3.from_mat(np.asfortranarray(json.loads(extrinsic))))
    pipeline.initialize()
    with AnyReader([Path(bag)]) as reader, open(target, "w") as output:
        for connection, _, data in reader.messages():
            message, of_imu = reader.deserialize(data, connection.msgtype), connection.topic == "/imu"
            measurement = _imu(message) if of_imu else _scan(message, int(beams), organised=name == "liosam")
            begun = perf_counter()
            (pipeline.add_imu if of_imu else pipeline.add_lidar)(measurement)
            spent, scans = spent + perf_counter() - begun, scans + (not of_imu)
            for stamp, pose in pipeline.saved_estimates():
                print(stamp.to_sec(), *pose.trans, pose.rot.qx, pose.rot.qy, pose.rot.qz, pose.rot.qw, file=output)
    print(f"{1e3 * spent / max(scans, 1):.2f} ms a scan")


if __name__ == "__main__":
    main(*sys.argv[1:])
