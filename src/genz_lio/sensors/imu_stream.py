"""Makes raw IMU samples fit to integrate: finite, in SI units, and with stamps that can be believed."""

from __future__ import annotations

import math
import statistics
from collections import deque

from genz_lio.config.schema import Imu
from genz_lio.core.data import ImuSample
from genz_lio.core.state import STANDARD_GRAVITY
from genz_lio.events import EventLog

UNIT_SAMPLES = 20  # from which the unit of acceleration is decided
IN_G_BELOW = 3.0
GREATEST_GYRO, GREATEST_ACCEL = 100.0, 2000.0  # rad/s and m/s²
GREATEST_RATE = 10_000  # Hz
JUMP = 1.0  # s between stamps that is believed only once JUMP_SAMPLES agree
JUMP_SAMPLES = 3


def in_g(samples: list[ImuSample]) -> bool:
    return statistics.median(math.hypot(*sample.accel) for sample in samples) < IN_G_BELOW


class ImuStream:
    def __init__(self, config: Imu, events: EventLog) -> None:
        self._events = events
        self._gyro_scale = math.pi / 180 if config.gyro_unit == "deg/s" else 1.0
        self._accel_scale = {"auto": 0.0, "g": STANDARD_GRAVITY, "m/s2": 1.0}[config.accel_unit]
        self._first: list[ImuSample] = []
        self._suspects: list[ImuSample] = []
        self._stamps: deque[float] = deque(maxlen=GREATEST_RATE // 10)

    def add(self, raw: ImuSample) -> list[ImuSample]:
        """The samples that are ready: usually this one, sometimes none, sometimes several that were held back."""
        if not math.isfinite(sum(raw.gyro) + sum(raw.accel)):
            self._events.warn(
                "imu_not_finite", "An IMU sample is not finite and is left out; check the driver.", raw.time
            )
            return []
        if self._accel_scale:
            return self._convert(raw)
        self._first.append(raw)
        if len(self._first) < UNIT_SAMPLES:
            return []
        self._accel_scale, unit = (STANDARD_GRAVITY, "g") if in_g(self._first) else (1.0, "m/s²")
        self._events.decided("accel_unit", f"Acceleration is in {unit}. To override: imu.accel_unit.")
        return [sample for held in self._first for sample in self._convert(held)]

    def _convert(self, raw: ImuSample) -> list[ImuSample]:
        gyro, accel = (
            [value * self._gyro_scale for value in raw.gyro],
            [value * self._accel_scale for value in raw.accel],
        )
        if math.hypot(*gyro) > GREATEST_GYRO or math.hypot(*accel) > GREATEST_ACCEL:
            limits = f"{GREATEST_GYRO:g} rad/s or {GREATEST_ACCEL:g} m/s²"
            self._events.warn("imu_implausible", f"An IMU sample over {limits} is left out; check its units.", raw.time)
            return []
        stamps = self._stamps
        if len(stamps) == stamps.maxlen and 0 <= raw.time - stamps[0] < 0.1 and raw.time > stamps[-1]:
            self._events.warn(
                "imu_too_fast", f"IMU samples beyond {GREATEST_RATE} Hz are left out; check the stamps.", raw.time
            )
            return []
        ready = self._confirm(ImuSample(raw.time, gyro, accel))
        stamps.extend([sample.time for sample in ready])
        return ready

    def _confirm(self, sample: ImuSample) -> list[ImuSample]:
        """One stray stamp must not pass for a jump of the clock."""
        usual = not self._stamps or abs(sample.time - self._stamps[-1]) < JUMP
        if self._suspects and (usual or abs(sample.time - self._suspects[-1].time) >= JUMP):
            for _ in self._suspects:
                self._events.warn("imu_stray_stamp", "An IMU sample with a stray stamp is left out.", self._stamps[-1])
            self._suspects = []
        if usual:
            return [sample]
        self._suspects.append(sample)
        if len(self._suspects) < JUMP_SAMPLES:
            return []
        confirmed, self._suspects = self._suspects, []
        return confirmed
