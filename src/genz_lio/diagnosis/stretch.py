"""A few seconds of input, on which the estimator can be tried."""

from __future__ import annotations

from typing import Callable, NamedTuple, Sequence

import numpy as np

from genz_lio.core.data import ImuSample, Scan
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.deskew import GOLDEN


class Stretch(NamedTuple):
    scans: list[Scan]
    times: np.ndarray  # (n,) of the IMU's samples
    readings: np.ndarray  # (n, 6): the gyro's, then the accelerometer's

    @classmethod
    def of(cls, scans: Sequence[Scan], samples: Sequence[ImuSample]) -> Stretch:
        table = np.reshape([(sample.time, *sample.gyro, *sample.accel) for sample in samples], (-1, 7))
        return cls(list(scans), table[:, 0], table[:, 1:])

    def with_scans(self, change: Callable[[Scan], Scan]) -> Stretch:
        return self._replace(scans=list(map(change, self.scans)))

    def buffer(self) -> ImuBuffer:
        return ImuBuffer(self.times.tolist(), map(tuple, self.readings.tolist()))


def thinned(scan: Scan, count: int) -> Scan:
    """To between `count` points and twice as many, dithered so as not to lock onto a beam."""
    if len(scan.points) < 2 * count:
        return scan
    picks = np.arange(count)
    keep = ((picks + picks * GOLDEN - np.floor(picks * GOLDEN)) * (len(scan.points) / count)).astype(int)
    return Scan(scan.stamp, scan.points.take(keep, axis=0), None if scan.times is None else scan.times.take(keep))
