"""The last seconds of input, on which the odometry can be tried with another reading of it."""

from __future__ import annotations

from collections import deque
from typing import Callable, NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Estimate, ImuSample, Scan, Status
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.integrity.health import DISAGREEMENTS
from genz_lio.core.odometry import Odometry
from genz_lio.geometry import angle_deg

SCANS, POINTS = 22, 10_000  # that are kept, and of each of them
HELD_WHOLE = 40_000  # points of a scan that is thinned only if it is needed
BASELINE = 4  # scans over which the IMU coasts
METRES_PER_DEGREE = 0.05
_TRIAL = {"map.memory": 60, "tracking": {"startup": 0.4, "cross_check": True}}


class Outcome(NamedTuple):
    """Of a trial."""

    estimates: list[Estimate]
    trouble: float  # the share of the scans that disagree with the map or the IMU
    strain: float  # m: how far the scans pull the pose from the IMU's coast, rms, with turns as distances
    misses: float  # the share of the points over a mapped plane that are not on it
    skewed: bool = False  # whether the scans are clearly turned too far by deskewing

    @property
    def matches(self) -> int:
        return sum(item.statistics.plane_matches for item in self.estimates)

    @property
    def offset(self) -> float:
        return self.estimates[-1].calibration.time_offset if self.estimates else np.inf

    @property
    def offset_sigma(self) -> float:
        return self.estimates[-1].calibration.time_offset_sigma if self.estimates else np.inf

    @property
    def still(self) -> bool:
        first, rest = self.estimates[0].world_from_imu, np.array([item.world_from_imu for item in self.estimates])
        turn = angle_deg(rest[:, :3, :3] @ first[:3, :3].T).max()
        return bool(turn < 0.7 and np.abs(rest[:, :3, 3] - first[:3, 3]).max() < 0.05)


def disagrees(estimate: Estimate) -> bool:
    return estimate.status is not Status.TRACKING and estimate.reason in DISAGREEMENTS


class Snapshot(NamedTuple):
    scans: list[Scan]
    times: np.ndarray  # (n,) of the IMU's samples
    readings: np.ndarray  # (n, 6)

    @classmethod
    def of(cls, scans: list[Scan], samples: list[ImuSample]) -> Snapshot:
        table = np.reshape([(sample.time, *sample.gyro, *sample.accel) for sample in samples], (-1, 7))
        return cls(scans, table[:, 0], table[:, 1:])

    def scaled(self, factors: np.ndarray) -> Snapshot:
        return self._replace(readings=self.readings * factors)

    def with_scans(self, change: Callable[[Scan], Scan]) -> Snapshot:
        return self._replace(scans=list(map(change, self.scans)))

    def samples(self) -> list[ImuSample]:
        return [ImuSample(time, row[:3], row[3:]) for time, row in zip(self.times.tolist(), self.readings.tolist())]

    def trial(self, config: Config) -> Outcome:
        estimates: list[Estimate] = []
        odometry, last = Odometry(config.updated(_TRIAL)), self.times[0]
        for sample in self.samples():
            odometry.add_imu(sample)
        for scan in self.scans:
            if last < scan.end < self.times[-1]:
                estimates, last = [*estimates, *odometry.process(scan)], scan.end
        return self.outcome(estimates + odometry.finish())

    def outcome(self, estimates: list[Estimate]) -> Outcome:
        """Of estimates within the window."""
        if len(estimates) <= 2 * BASELINE:
            return Outcome(estimates, 1.0, np.inf, 1.0)
        trouble = np.mean([disagrees(item) or item.status is Status.LOST for item in estimates])
        misses = 1 - np.mean([item.statistics.agreement for item in estimates[BASELINE:]])
        return Outcome(estimates, float(trouble), self._strain(estimates), float(misses))

    def _strain(self, estimates: list[Estimate]) -> float:
        buffer, errors = ImuBuffer(self.times.tolist(), map(tuple, self.readings.tolist())), []
        for before, after in zip(estimates, estimates[BASELINE:]):
            apart = after.belief.state.minus(integrate(before.belief.state, buffer.steps(before.time, after.time))[0])
            errors.append(np.linalg.norm(apart[:3]) + METRES_PER_DEGREE * np.degrees(np.linalg.norm(apart[3:6])))
        return float(np.sqrt(np.mean(np.square(errors))))


def _thinned(scan: Scan) -> Scan:
    if len(scan.points) < 2 * POINTS:
        return scan
    places = np.arange(POINTS)
    keep = ((places + places * 0.618034 % 1) * (len(scan.points) / POINTS)).astype(int)  # so as not to lock on a beam
    return Scan(scan.stamp, scan.points.take(keep, axis=0), None if scan.times is None else scan.times[keep])


class Window:
    def __init__(self) -> None:
        self._items: deque[tuple[Scan, list[ImuSample]]] = deque(maxlen=SCANS)

    def add(self, scan: Scan, samples: list[ImuSample]) -> None:
        self._items.append(
            (scan if len(scan.points) < HELD_WHOLE and scan.records is None else _thinned(scan), samples)
        )

    def inertial(self) -> Snapshot:
        """Without the scans."""
        return Snapshot.of([], [sample for _, samples in self._items for sample in samples])

    def snapshot(self) -> Snapshot:
        return self.inertial()._replace(scans=[_thinned(scan) for scan, _ in self._items])
