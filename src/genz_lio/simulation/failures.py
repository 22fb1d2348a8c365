"""A sensor that fails for a while, or is misread throughout."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

OUTAGES = NO_LIDAR, COVERED, NO_IMU, FROZEN, NEITHER = "no LiDAR", "covered LiDAR", "no IMU", "frozen IMU", "no sensor"
SPIKES, GYRO_SCALE, IMU_SCALE, MILLIMETRES = "IMU spikes", "gyro's scale", "IMU's scale", "millimetres"
# The warning that names each.
NAMED_BY = {
    NO_LIDAR: "scan_gap",
    COVERED: "degraded_too_few_lidar_returns",
    NO_IMU: "imu_gap",
    FROZEN: "imu_frozen",
    NEITHER: "scan_gap",
    SPIKES: "imu_spike",
    GYRO_SCALE: "imu_scale",
    IMU_SCALE: "refused",
    MILLIMETRES: "points_too_far",
}
SPIKE_PERIOD, SPIKE_SIZES = 2.0, (34.9, 313.8)  # s; and a flipped top bit at 2000 deg/s and at 32 g


class Failure(NamedTuple):
    """Times are seconds since the recording began."""

    kind: str = ""
    start: float = 0.0
    seconds: float = 0.0
    factor: float = 1.0  # of a wrong scale

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> Failure:
        kinds = [*OUTAGES, *NAMED_BY]
        kind = kinds[rng.integers(len(kinds))]
        return cls(kind, rng.uniform(3, 5), rng.uniform(1, 7), rng.choice((0.25, 0.5, 2.0)))

    def __str__(self) -> str:
        if self.kind in OUTAGES:
            return f"{self.kind} for {self.seconds:.1f} s"
        return (
            f"{self.kind} is {self.factor:g} times the true one" if self.kind in (GYRO_SCALE, IMU_SCALE) else self.kind
        )

    def drops_scan(self, time: float) -> bool:
        return self.kind in (NO_LIDAR, NEITHER) and 0 < time - self.start < self.seconds

    def range_factor(self, time: float) -> float:
        if self.kind == COVERED and 0 < time - self.start < self.seconds:
            return 1e-3
        return 1e3 if self.kind == MILLIMETRES else 1.0

    def of_imu(self, times: np.ndarray, readings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The (n,) times and (n, 6) readings that the driver gives."""
        during, readings = (times > self.start) & (times < self.start + self.seconds), readings[: len(times)].copy()
        if self.kind in (NO_IMU, NEITHER):
            return times[~during], readings[~during]
        if self.kind == FROZEN:
            readings[during] = readings[during.argmax()]
        elif self.kind == SPIKES:
            for number, row in enumerate(times.searchsorted(np.arange(self.start, times[-1], SPIKE_PERIOD))):
                readings[row, number % 2 * 3 + number % 3] += SPIKE_SIZES[number % 2]
        elif self.kind in (GYRO_SCALE, IMU_SCALE):
            readings[:, : 3 if self.kind == GYRO_SCALE else 6] *= self.factor
        return times, readings
