"""Bridges a step of either sensor's clock, or of both, so that the estimator sees time run on."""

from __future__ import annotations

import math
import statistics
from collections import deque
from dataclasses import replace
from typing import NamedTuple, Union

import numpy as np

from genz_lio.core.data import ImuSample
from genz_lio.events import EventLog
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.imu_stream import JUMP
from genz_lio.sensors.likeness import follows, sampled, still

FORWARD = 0.15  # s: a smaller step forward passes for a gap, and the filter's time offset takes it up
BACK = 0.01  # s: likewise, and passes for samples out of order
LONGEST_GAP, LONGEST_OUTAGE = 2.0, 60.0  # s beyond which a doubtful jump of both clocks is a step: at rest, and moving
WITNESSES, MOST_HELD = 3, 4000  # messages of each sensor that are awaited after a jump; and the most that are held
RESTING_TURN = 0.02  # rad/s, with the bias
REMEMBERED = 15  # scans


class Arrival(NamedTuple):
    decoded: Decoded
    received: float  # whatever the caller gave with the scan


class Step(NamedTuple):
    """From here on, the IMU's clock reads `offset` seconds more than the bridged one."""

    offset: float


Item = Union[ImuSample, Arrival]


def _stamp(item: Item) -> float:
    return item.decoded.scan.stamp if isinstance(item, Arrival) else item.time


class _Jump(NamedTuple):
    size: float  # s
    item: Item | None  # the first after it
    to_start: bool  # it lands where the stream began


class _Clock:
    def __init__(self) -> None:
        self.first = self.last = math.nan  # raw stamps
        self.offset = 0.0  # the raw stamps minus the bridged ones
        self.intervals: deque[float] = deque(maxlen=REMEMBERED)

    @property
    def period(self) -> float:
        return statistics.median_low(self.intervals) if self.intervals else math.nan

    def suspect(self, stamp: float) -> bool:
        step = stamp - self.last
        return len(self.intervals) >= WITNESSES and not -BACK < step < FORWARD + self.intervals[-1]

    def note(self, stamp: float) -> None:
        if stamp > self.last and not self.suspect(stamp):
            self.intervals.append(stamp - self.last)
        self.first = stamp if math.isnan(self.first) else self.first
        self.last = stamp

    def jump_in(self, items: list[Item]) -> _Jump:
        """The greatest departure from the period, unless the next stamps take it back."""
        stamps = list(map(_stamp, items))
        errors = [b - a - self.period for a, b in zip([self.last, *stamps], stamps)]
        place = max(range(len(errors)), key=lambda k: abs(errors[k]), default=0)
        if not errors or not abs(sum(errors) - errors[place]) < abs(errors[place]) / 2:
            return _Jump(0.0, None, False)
        return _Jump(errors[place], items[place], abs(stamps[place] - self.first) < JUMP)


class ClockSteps:
    """After a jump in the stamps, both streams wait for a few scans, which tell a step from a gap or a restart."""

    def __init__(self, events: EventLog) -> None:
        self._events = events
        self._imu, self._lidar = _Clock(), _Clock()
        self._scans: deque[np.ndarray] = deque(maxlen=REMEMBERED)  # a sample of each one's points
        self._lags: deque[float] = deque(maxlen=3 * REMEMBERED)  # the IMU's stamp minus a scan's, as that arrives
        self._held: list[Item] = []
        self._imu_heard = False  # since the last scan

    def add(self, item: Item) -> list[Item | Step]:
        """The items that are ready, on the bridged clock."""
        if not self._held and not self._suspect(item):
            return [self._passed(item)]
        self._held.append(item)
        if len(self._held) < MOST_HELD:
            scans = sum(isinstance(held, Arrival) for held in self._held) if isinstance(item, Arrival) else 0
            if scans <= WITNESSES:
                return []
        return self.finish()

    def finish(self) -> list[Item | Step]:
        held, self._held = self._held, []
        imu = self._imu.jump_in([item for item in held if isinstance(item, ImuSample)])
        lidar = self._lidar.jump_in([item for item in held if isinstance(item, Arrival)])
        steps = self._steps(held, imu, lidar)
        if steps is None:
            self._imu, self._lidar = _Clock(), _Clock()
            self._lags.clear()
            self._scans.clear()
            return [Step(0.0), *map(self._passed, held)]
        ready: list[Item | Step] = []
        for item in held:
            if steps[0] and item is imu.item:
                self._imu.offset += steps[0]
                ready.append(Step(self._imu.offset))
            elif item is lidar.item:
                self._lidar.offset += steps[1]
            ready.append(self._passed(item))
        if any(steps):
            self._lags.clear()
            whose = "Both sensors' clocks" if all(steps) else f"The {'IMU' if steps[0] else 'LiDAR'}'s clock"
            fate = "The step is bridged, and the poses' stamps follow the IMU's clock. Let NTP or PTP slew it."
            self._events.warn("clock_step", f"{whose} stepped by {steps[0] or steps[1]:+.3f} s. {fate}", self._imu.last)
        return ready

    def _suspect(self, item: Item) -> bool:
        """A gap in one stream, during which the other ran on, needs no wait."""
        own, stamp = self._lidar if isinstance(item, Arrival) else self._imu, _stamp(item)
        if not own.suspect(stamp) or not self._lags:
            return False
        lag = self._imu.last - stamp if isinstance(item, Arrival) else stamp - self._lidar.last - self._lidar.period / 2
        return stamp < own.last or not abs(lag - statistics.median(self._lags)) < min(FORWARD, (stamp - own.last) / 2)

    def _steps(self, held: list[Item], imu: _Jump, lidar: _Jump) -> tuple[float, float] | None:
        """The steps of the IMU's and the LiDAR's clock that their jumps stand for; None for a fresh start."""
        period, size = self._lidar.period, imu.size if not -BACK < imu.size < FORWARD else 0.0
        if size and abs(size - lidar.size) < max(min(abs(size) / 3, 1.5 * period), BACK):
            continuous = self._continuous(held, lidar, round(abs(size) / period))
            if size <= -JUMP and (imu.to_start or continuous is False):
                return None
            if continuous is None:
                continuous = size > LONGEST_OUTAGE or (size > LONGEST_GAP and self._at_rest(held))
            if size > 0 and not continuous:
                return 0.0, 0.0
            step = size if abs(size - lidar.size) < period / 2 else min(size, lidar.size)  # the rest is a gap
            return step, step
        change = self._last_lag(held) - statistics.median(self._lags or [math.nan])
        if size <= -JUMP and (lidar.size <= -JUMP or math.isnan(change)):
            return None
        lidar_stepped = not -period < lidar.size < FORWARD and abs(change + lidar.size) < abs(lidar.size) / 3
        return size * (size < 0 or abs(change - size) < size / 3), lidar.size * lidar_stepped

    def _at_rest(self, held: list[Item]) -> bool:
        """The ground looks the same all along a flight, so the gyro must agree."""
        turn = np.mean([item.gyro for item in held if isinstance(item, ImuSample)], axis=0)
        return still(list(self._scans)) and math.hypot(*turn) < RESTING_TURN

    def _continuous(self, held: list[Item], jump: _Jump, skipped: int) -> bool | None:
        arrivals = [item for item in held if isinstance(item, Arrival)]
        scans = [*self._scans, *(sampled(item.decoded.scan) for item in arrivals)]
        cut = len(self._scans) + next((place for place, item in enumerate(arrivals) if item is jump.item), 0)
        return follows(scans[:cut], scans[cut:], skipped)

    def _last_lag(self, held: list[Item]) -> float:
        lag, newest = math.nan, self._imu.last
        for item in held:
            lag, newest = (newest - _stamp(item), newest) if isinstance(item, Arrival) else (lag, item.time)
        return lag

    def _passed(self, item: Item) -> Item:
        if isinstance(item, ImuSample):
            self._imu.note(item.time)
            self._imu_heard = True
            return item._replace(time=item.time - self._imu.offset) if self._imu.offset else item
        scan = item.decoded.scan
        self._lidar.note(scan.stamp)
        self._scans.append(sampled(scan))
        if self._imu_heard:
            self._lags.append(self._imu.last - scan.stamp)
        self._imu_heard = False
        if not self._lidar.offset:
            return item
        moved = replace(scan, stamp=scan.stamp - self._lidar.offset)
        return item._replace(decoded=item.decoded._replace(scan=moved))
