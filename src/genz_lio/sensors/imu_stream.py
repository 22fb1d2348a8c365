"""Makes raw IMU samples fit to integrate: finite, in SI units, and with stamps that can be believed."""

from __future__ import annotations

import math
import statistics
from collections import deque

from genz_lio.config.schema import Imu
from genz_lio.core.data import ImuSample
from genz_lio.core.state import STANDARD_GRAVITY
from genz_lio.events import EventLog
from genz_lio.sensors.bursts import Bursts
from genz_lio.sensors.glitches import Frozen, Spikes

UNIT_SAMPLES = 20  # from which the unit of acceleration is decided
IN_G = 0.5, 3.0  # the range of a median reading that is taken for g
GREATEST_GYRO, GREATEST_ACCEL = 100.0, 2000.0  # rad/s and m/s²
GREATEST_RATE = 10_000  # Hz
JUMP = 1.0  # s between stamps that is believed only once JUMP_SAMPLES agree
JUMP_SAMPLES = 3
IMPLAUSIBLE = f"An IMU sample over {GREATEST_GYRO:g} rad/s or {GREATEST_ACCEL:g} m/s² is left out; check its units."


def in_g(samples: list[ImuSample]) -> bool:
    return IN_G[0] < statistics.median(math.hypot(*sample.accel) for sample in samples) < IN_G[1]


def axis_signs(config: Imu) -> tuple[list[float], list[float]]:
    """What the gyro's and the accelerometer's readings are multiplied by. A mirror reverses the turns in its plane."""
    mirror = [-1.0 if axis == config.mirrored_axis else 1.0 for axis in "xyz"]
    handedness, accel_sign = math.prod(mirror), -1.0 if config.negate_accel else 1.0
    return [handedness * sign for sign in mirror], [accel_sign * sign for sign in mirror]


class ImuStream:
    """Under imu.gyro_unit=auto the gyro's readings pass as they are, since only the scans can tell their unit."""

    def __init__(self, config: Imu, events: EventLog) -> None:
        self.frame: str | None = config.frame.lstrip("/") or None
        self._events, self._bursts = events, Bursts(events)
        self._frozen, self._spikes = Frozen(events), Spikes(events)
        gyro_signs, accel_signs = axis_signs(config)
        gyro_scale = config.gyro_scale * (math.pi / 180 if config.gyro_unit == "deg/s" else 1.0)
        self._gyro_factors = [sign * gyro_scale for sign in gyro_signs]
        self._accel_factors = [sign * config.accel_scale for sign in accel_signs]
        self._greatest_gyro = math.degrees(GREATEST_GYRO) if config.gyro_unit == "auto" else GREATEST_GYRO
        self._accel_scale = {"auto": 0.0, "g": STANDARD_GRAVITY, "m/s2": 1.0}[config.accel_unit]
        self._first: list[ImuSample] = []
        self._suspects: list[ImuSample] = []
        self._stamps: deque[float] = deque(maxlen=GREATEST_RATE // 10)

    def add(self, raw: ImuSample, frame: str) -> list[ImuSample]:
        """The samples that are ready: usually this one, sometimes none, sometimes several that were held back."""
        self.frame = frame if self.frame is None else self.frame
        if frame != self.frame:
            cure = "To choose, set imu.frame; better, give each IMU its own topic."
            message = f"Two IMUs share the topic: the one in frame {self.frame!r} is used, and {frame!r} is left out."
            self._events.warn("second_imu", f"{message} {cure}", raw.time)
            return []
        if not math.isfinite(sum(raw.gyro) + sum(raw.accel)):
            self._events.warn(
                "imu_not_finite", "An IMU sample is not finite and is left out; check the driver.", raw.time
            )
            return []
        return self._in_units(self._bursts.add(raw))

    def finish(self) -> list[ImuSample]:
        samples = self._in_units(self._bursts.finish())
        return samples + self._despiked(self._frozen.finish()) + self._spikes.finish()

    def _despiked(self, samples: list[ImuSample]) -> list[ImuSample]:
        return [kept for sample in samples for kept in self._spikes.add(sample)]

    def _in_units(self, samples: list[ImuSample]) -> list[ImuSample]:
        if not self._accel_scale:
            self._first += samples
            if len(self._first) < UNIT_SAMPLES:
                return []
            samples = self._first
            self._accel_scale, unit = (STANDARD_GRAVITY, "g") if in_g(samples) else (1.0, "m/s²")
            self._events.decided("accel_unit", f"Acceleration is in {unit}. To override: imu.accel_unit.")
        converted = [sample for raw in samples for sample in self._convert(raw)]
        return self._despiked([kept for sample in converted for kept in self._frozen.add(sample)])

    def _convert(self, raw: ImuSample) -> list[ImuSample]:
        gyro = [value * scale for value, scale in zip(raw.gyro, self._gyro_factors)]
        accel = [value * factor * self._accel_scale for value, factor in zip(raw.accel, self._accel_factors)]
        if math.hypot(*gyro) > self._greatest_gyro or math.hypot(*accel) > GREATEST_ACCEL:
            self._events.warn("imu_implausible", IMPLAUSIBLE, raw.time)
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
