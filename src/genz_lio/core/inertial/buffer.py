"""Holds IMU samples and cuts them into the steps between two times."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from typing import Iterable, NamedTuple

import numpy as np

from genz_lio.core.data import ImuSample
from genz_lio.core.maths.matrices import differences
from genz_lio.errors import InputError
from genz_lio.jit import kernel

GAP = 0.06  # s between samples beyond which the motion counts as unmeasured
SWEEP = 0.1  # s
LONGEST_STEP = 0.02  # s
MOST_STEPS = 5000
WINDOW = 64  # samples behind the present, from which the noise is measured
RECENT, RECENT_SPAN = 12, 0.06  # so many of those, spread over so many seconds, give the scatter of a reading
SCALE_ERROR = 0.002  # of a usual gyro
CLIPPED_GYRO, CLIPPED_ACCEL = 2.0, 19.0  # just under the smallest full scales in use: 125 deg/s and 2 g
CLIPPED_COUNT = 3  # readings at one extreme above those that mean saturation
_CLIPPED = np.repeat((CLIPPED_GYRO, CLIPPED_ACCEL), 3)


class ImuSteps(NamedTuple):
    """n steps with the readings at their middles."""

    times: np.ndarray  # (n + 1,) s
    gyro: np.ndarray  # (n, 3)
    accel: np.ndarray  # (n, 3)
    missing: np.ndarray  # (n,) s: the length of the gap that the step lies in, or 0
    saturated: np.ndarray  # (n, 2) bool, of the gyro and of the accelerometer
    skewed: bool = False  # the last sweep cannot be deskewed well
    clipped: bool = False  # a sensor is saturated during that sweep
    interrupted: bool = False  # samples are missing during it

    @property
    def unmeasured(self) -> bool:
        """Whether they are missing for most of the steps, too."""
        return self.interrupted and 2 * np.diff(self.times)[self.missing > 0].sum() > np.ptp(self.times)

    def backwards(self) -> ImuSteps:
        return ImuSteps(self.times[::-1], self.gyro[::-1], self.accel[::-1], self.missing[::-1], self.saturated[::-1])


def longest_interval(period: float) -> float:
    """Between the samples of an IMU with this period, beyond which some are missing."""
    return max(GAP, 2.5 * min(period, SWEEP))


def _saturated(readings: np.ndarray) -> np.ndarray:
    """(n, 2), by sensor: which of (n, 6) readings share an axis's large extreme, while another axis differs.

    They need not follow one another: vibration reaches the full scale only now and then.
    """
    flags, sizes = np.zeros((len(readings), 2), bool), np.abs(readings)
    for axis in np.flatnonzero(sizes.max(axis=0) > _CLIPPED):
        extreme = sizes[:, axis] == sizes[:, axis].max()
        if len(np.unique(readings[extreme], axis=0)) >= CLIPPED_COUNT:
            flags[:, axis // 3] |= extreme
    return flags


@kernel
def _resample(
    times: np.ndarray,
    readings: np.ndarray,
    clipped: np.ndarray,
    knots: np.ndarray,
    values: np.ndarray,
    missing: np.ndarray,
    saturated: np.ndarray,
) -> None:
    """Fills the last three for the steps between the knots."""
    following = 0
    for i in range(len(values)):
        middle = knots[i] + (knots[i + 1] - knots[i]) / 2
        while following < len(times) and times[following] < middle:
            following += 1
        before, after = max(following - 1, 0), min(following, len(times) - 1)
        spacing, elapsed = times[after] - times[before], middle - times[before]
        share, gap = min(max(elapsed / max(spacing, 1e-9), 0.0), 1.0), max(spacing, abs(elapsed))
        for k in range(6):
            values[i, k] = readings[before, k] + share * (readings[after, k] - readings[before, k])
        missing[i] = gap if gap > GAP else 0.0
        saturated[i, 0], saturated[i, 1] = clipped[after, 0], clipped[after, 1]


class ImuBuffer:
    def __init__(self, times: Iterable[float] = (), readings: Iterable[tuple[float, ...]] = ()) -> None:
        self._times, self._readings = list(times), list(readings)
        self.newest = self._times[-1] if self._times else -math.inf

    def __len__(self) -> int:
        return len(self._times)

    def add(self, sample: ImuSample) -> None:
        reading = (*sample.gyro, *sample.accel)
        if len(sample.gyro) != 3 or len(reading) != 6 or not math.isfinite(sum(reading) + sample.time):
            raise InputError(f"The IMU sample at {sample.time} s is not two finite three-vectors; leave it out.")
        if sample.time <= self.newest:
            raise InputError(f"The IMU sample at {sample.time} s is not after the last one; add them in order.")
        self.newest = sample.time
        self._times.append(sample.time)
        self._readings.append(reading)

    def copy(self) -> ImuBuffer:
        return ImuBuffer(self._times, self._readings)

    def gyro_at(self, time: float) -> np.ndarray:
        """The reading at a time."""
        after = min(bisect_left(self._times, time), len(self._times) - 1)
        before = max(after - 1, 0)
        early = min(max((self._times[after] - time) / (self._times[after] - self._times[before] or 1), 0.0), 1.0)
        return np.array([a + early * (b - a) for a, b in zip(self._readings[after][:3], self._readings[before])])

    def gyro_variance(self, time: float) -> float:
        """Of that reading, as the readings before it scatter."""
        end = min(bisect_left(self._times, time) + 1, len(self._times))
        recent = self._readings[max(min(bisect_left(self._times, time - RECENT_SPAN), end - RECENT), 0) : end]
        if len(recent) < 3:
            return 1e-4
        bends = differences(differences(np.array(recent[:: max(round(len(recent) / RECENT), 1)])[:, :3]))
        return float(np.vdot(bends, bends)) / (6 * bends.size) + (SCALE_ERROR * math.hypot(*recent[-1][:3])) ** 2 + 1e-6

    def window(self, time: float) -> tuple[np.ndarray, np.ndarray]:
        """The times and (n, 6) readings of up to WINDOW samples before a time."""
        end = bisect_right(self._times, time)
        span = slice(max(end - WINDOW, 0), end)
        return np.array(self._times[span]), np.array(self._readings[span])

    def forget_before(self, time: float) -> None:
        count = max(bisect_right(self._times, time) - WINDOW, 0)
        del self._times[:count], self._readings[:count]

    def steps(self, start: float, end: float) -> ImuSteps:
        """Readings are interpolated across gaps, and held beyond the first and the last sample."""
        span = slice(max(bisect_right(self._times, start) - 1, 0), bisect_left(self._times, end) + 1)
        times, readings = np.array(self._times[span], float), np.array(self._readings[span], float)
        inner = self._times[bisect_right(self._times, start) : bisect_left(self._times, end)]
        knots = np.array([start, *inner, end], float)
        if differences(knots).max() > LONGEST_STEP:
            knots = np.union1d(knots, np.linspace(start, end, min(int((end - start) / LONGEST_STEP) + 2, MOST_STEPS)))
        count = len(knots) - 1
        values, missing, saturated = np.empty((count, 6)), np.empty(count), np.empty((count, 2), bool)
        _resample(times, readings, _saturated(readings), knots, values, missing, saturated)
        last_sweep = knots[1:] > end - SWEEP
        longest, clipped = missing[last_sweep].max(), saturated[last_sweep]
        skewed = bool(clipped[:, 0].any() or longest > 0)  # a wrong acceleration hardly bends one sweep
        interrupted = bool(longest > 0 and longest > self._longest_interval(span.stop))
        return ImuSteps(
            knots, values[:, :3], values[:, 3:], missing, saturated, skewed, bool(clipped.any()), interrupted
        )

    def _longest_interval(self, end: int) -> float:
        intervals = np.diff(self._times[max(end - WINDOW, 0) : end])
        return longest_interval(float(np.median(intervals))) if len(intervals) > 1 else GAP
