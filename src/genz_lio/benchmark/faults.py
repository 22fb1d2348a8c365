"""Faults that can make the pose wrong, for measuring whether the state says so. Each begins at ONSET."""

from __future__ import annotations

from typing import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.core.data import ImuSample, Scan
from genz_lio.simulation.recording import EPOCH
from genz_lio.simulation.replay import Tape

ONSET = EPOCH + 6.0
Fault = Callable[[Tape], Tape]


def _on_imu(change: Callable[[np.ndarray, np.ndarray], tuple], seconds: float = np.inf) -> Fault:
    def changed(sample: ImuSample) -> ImuSample:
        hit = 0 <= sample.time - ONSET < seconds
        return ImuSample(sample.time, *change(np.array(sample.gyro), np.array(sample.accel))) if hit else sample

    return lambda tape: tape._replace(samples=list(map(changed, tape.samples)))


def _on_scans(change: Callable[[Scan, Scan], Scan], seconds: float = np.inf) -> Fault:
    """`change` also gets the last sound scan."""

    def fault(tape: Tape) -> Tape:
        last = [scan for scan in tape.scans if scan.stamp < ONSET][-1]
        scans = [change(scan, last) if 0 <= scan.stamp - ONSET < seconds else scan for scan in tape.scans]
        return tape._replace(scans=scans)

    return fault


def _imu_gap(tape: Tape) -> Tape:
    return tape._replace(samples=[sample for sample in tape.samples if not 0 <= sample.time - ONSET < 2])


_KNOCK = Rotation.from_rotvec(np.radians([6, -5, 6])).as_matrix()
FAULTS: dict[str, Fault] = {
    "gyro reads 30% high": _on_imu(lambda gyro, accel: (1.3 * gyro, accel)),
    "gyro's bias steps by 0.1 rad/s": _on_imu(lambda gyro, accel: (gyro + 0.058, accel)),
    "accelerometer's bias steps by 1 m/s²": _on_imu(lambda gyro, accel: (gyro, accel + 0.58)),
    "one gyro axis is mirrored": _on_imu(lambda gyro, accel: (gyro * (1, 1, -1), accel)),
    "IMU sticks for 3 s": _on_imu(lambda gyro, accel: ((0.0, 0.0, 0.0), (0.0, 0.0, 9.8)), 3),
    "no IMU for 2 s": _imu_gap,
    "LiDAR is knocked by 10°": _on_scans(lambda scan, _: Scan(scan.stamp, scan.points @ _KNOCK, scan.times)),
    "LiDAR repeats one scan for 3 s": _on_scans(lambda scan, last: Scan(scan.stamp, last.points, last.times), 3),
    "LiDAR is covered for 6 s": _on_scans(lambda scan, _: Scan(scan.stamp, scan.points / 1e3, scan.times), 6),
}
