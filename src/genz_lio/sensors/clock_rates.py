"""Sensor clocks that run at the wrong rate: noticing that, and putting them right."""

from __future__ import annotations

import math
import statistics
from dataclasses import replace

from genz_lio.config import Config
from genz_lio.core.data import ImuSample
from genz_lio.events import EventLog
from genz_lio.sensors.decoder import Decoded

BLOCK, BLOCKS = 10, 6  # scans whose lags give one median; and so many of those must lie on a line
PARTED = 0.1  # s by which the clocks must have moved apart over those


class TrueClocks:
    """Applies the section `clocks`."""

    def __init__(self, config: Config) -> None:
        self._config, self._offset = config.clocks, config.lidar.time_offset
        self._origin = config.clocks.origin or None

    def sample(self, sample: ImuSample) -> ImuSample:
        rate = self._config.imu_rate  # the usual 1 spares each sample a copy
        return sample if rate == 1 else sample._replace(time=self.true(sample.time, rate))

    def scan(self, decoded: Decoded) -> Decoded:
        rate, scan = self._config.lidar_rate, decoded.scan
        if rate == 1:
            return decoded
        stamp = self.true(scan.stamp - self._offset, rate) + self._offset
        return decoded._replace(
            scan=replace(scan, stamp=stamp, times=None if scan.times is None else scan.times / rate)
        )

    def true(self, stamp: float, rate: float) -> float:
        if rate == 1:
            return stamp
        if self._origin is None:
            self._origin = stamp
        return self._origin + (stamp - self._origin) / rate


class RateWatch:
    """Compares the stamps as they arrive. A backlog comes and goes, and a wrong rate parts them steadily."""

    def __init__(self, events: EventLog) -> None:
        self._events = events
        self._lags: list[float] = []
        self._medians: list[tuple[float, float]] = []  # each with its time, at ever longer intervals
        self._blocks, self._every = 0, 1

    def add(self, scan_stamp: float, newest_imu: float) -> None:
        if math.isfinite(newest_imu):
            self._lags.append(newest_imu - scan_stamp)
        if len(self._lags) < BLOCK:
            return
        if self._blocks % self._every == 0:
            self._medians.append((scan_stamp, statistics.median(self._lags)))
        self._lags, self._blocks = [], self._blocks + 1
        if len(self._medians) >= BLOCKS:
            self._judge(scan_stamp)
        if len(self._medians) == 2 * BLOCKS:
            self._medians, self._every = self._medians[::2], 2 * self._every

    def _judge(self, time: float) -> None:
        (begun, first), (ended, last) = self._medians[0], self._medians[-1]
        if abs(last - first) < PARTED or ended <= begun:
            return
        slope = (last - first) / (ended - begun)
        if all(abs(lag - first - slope * (stamp - begun)) < abs(last - first) / 10 for stamp, lag in self._medians):
            fact = f"The IMU's stamps advance {1 + slope:.4f} times as fast as the LiDAR's."
            cure = (
                f"Put both on one clock, or set clocks.imu_rate={1 + slope:.4f}; `genz-lio check` tells which is off."
            )
            self._events.warn("clock_rate", f"{fact} {cure}", time)
