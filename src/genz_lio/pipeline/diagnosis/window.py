"""The last seconds of input, on which the odometry can be tried with another reading of it."""

from __future__ import annotations

from collections import deque
from dataclasses import replace
from functools import lru_cache
from typing import Callable, NamedTuple, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Estimate, ImuSample, Scan, Status
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.integrity.health import DISAGREEMENTS
from genz_lio.core.odometry import Odometry
from genz_lio.core.startup.guesses import levelling
from genz_lio.core.state import Belief, State
from genz_lio.geometry import angle_deg

SCANS, POINTS = 22, 10_000  # that are kept, and of each of them
BASELINE = 4  # scans over which the IMU coasts
METRES_PER_DEGREE = 0.05
TROUBLED = 0.25  # of a trial's scans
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


def holds(estimate: Estimate) -> bool:
    return estimate.status is not Status.LOST and not disagrees(estimate)


def _reread(state: State, factors: np.ndarray) -> State:
    """The same motion of the LiDAR, with the biases and the gravity that readings times six `factors` imply."""
    rotation, gyro, accel = state.rotation, factors[:3], factors[3:]
    gravity = rotation @ (accel * (state.gravity @ rotation))
    level = levelling(-gravity)
    motion = state.position, level @ rotation, level @ state.velocity
    return State(*motion, gyro * state.gyro_bias, accel * state.accel_bias, level @ gravity)


class Snapshot(NamedTuple):
    scans: list[Scan]
    times: np.ndarray  # (n,) of the IMU's samples
    readings: np.ndarray  # (n, 6)
    known: Belief | None = None  # the live odometry's near the beginning, if it is to be trusted

    @classmethod
    def of(cls, scans: list[Scan], samples: list[ImuSample]) -> Snapshot:
        table = np.reshape([(sample.time, *sample.gyro, *sample.accel) for sample in samples], (-1, 7))
        return cls(scans, table[:, 0], table[:, 1:])

    def scaled(self, factors: np.ndarray) -> Snapshot:
        known = self.known and replace(self.known, state=_reread(self.known.state, factors))
        return self._replace(readings=self.readings * factors, known=known)

    def with_scans(self, change: Callable[[Scan], Scan]) -> Snapshot:
        return self._replace(scans=list(map(change, self.scans)))

    def samples(self) -> list[ImuSample]:
        return [ImuSample(time, row[:3], row[3:]) for time, row in zip(self.times.tolist(), self.readings.tolist())]

    def buffer(self) -> ImuBuffer:
        return ImuBuffer(self.times.tolist(), map(tuple, self.readings.tolist()))

    def followed_by(self, later: Snapshot) -> Snapshot:
        times, readings = np.concatenate((self.times, later.times)), np.vstack((self.readings, later.readings))
        return Snapshot(self.scans + later.scans, times, readings, self.known)

    def through(self, odometry: Odometry, after: float = -np.inf) -> list[Estimate]:
        """Feeds it the samples, and the scans that end `after` a time."""
        estimates: list[Estimate] = []
        for sample in self.samples():
            odometry.add_imu(sample)
        for scan in self.scans:
            if max(after, self.times[0]) < scan.end < self.times[-1]:
                estimates, after = [*estimates, *odometry.process(scan)], scan.end
        return estimates

    def trial(self, config: Config) -> Outcome:
        """Outdoors a start under way errs by more than the readings differ, so it is spared where it can be."""
        odometry = Odometry(config.updated(_TRIAL)).successor(None, self.known)
        estimates = self.through(odometry, self.known.time if self.known else -np.inf)
        return self.outcome(estimates + odometry.finish())

    def outcome(self, estimates: list[Estimate]) -> Outcome:
        """Of estimates within the window."""
        if len(estimates) <= 2 * BASELINE:
            return Outcome(estimates, 1.0, np.inf, 1.0)
        mapped = estimates[BASELINE:]  # the first few find little in a sparse map, however they are read
        trouble = np.mean([not holds(item) for item in mapped])
        misses = 1 - np.mean([item.statistics.agreement for item in mapped])
        return Outcome(estimates, float(trouble), self._strain(estimates), float(misses))

    def _strain(self, estimates: list[Estimate]) -> float:
        buffer, errors = self.buffer(), []
        for before, after in zip(estimates, estimates[BASELINE:]):
            apart = after.belief.state.minus(integrate(before.belief.state, buffer.steps(before.time, after.time))[0])
            errors.append(np.linalg.norm(apart[:3]) + METRES_PER_DEGREE * np.degrees(np.linalg.norm(apart[3:6])))
        return float(np.sqrt(np.mean(np.square(errors))))


@lru_cache(maxsize=None)
def _places(count: int) -> np.ndarray:
    """From 0 to `count`, dithered so as not to lock on a beam."""
    return np.arange(count) + np.arange(count) * 0.618034 % 1


def thinned(scan: Scan, count: int = POINTS) -> Scan:
    if len(scan.points) < 2 * count:
        return scan
    keep = (_places(count) * (len(scan.points) / count)).astype(int)
    return Scan(scan.stamp, scan.points.take(keep, axis=0), None if scan.times is None else scan.times.take(keep))


class Window:
    def __init__(self) -> None:
        self._items: deque[tuple[Scan, list[ImuSample]]] = deque(maxlen=SCANS)

    def add(self, scan: Scan, samples: list[ImuSample]) -> None:
        self._items.append((thinned(scan), samples))

    @property
    def last(self) -> Scan:
        return self._items[-1][0]

    def inertial(self, scans: int = SCANS) -> Snapshot:
        """The samples alone, over so many of the last scans."""
        return Snapshot.of([], [sample for _, samples in list(self._items)[-scans:] for sample in samples])

    def snapshot(self, live: Sequence[Estimate] = (), scans: int = SCANS) -> Snapshot:
        """Of so many of the last scans. Trials begin from the first `live` estimate among them, if that holds."""
        known = live[-min(scans - 1, len(live))] if live else None
        kept = [scan for scan, _ in list(self._items)[-scans:]]
        return self.inertial(scans)._replace(scans=kept, known=known.belief if known and holds(known) else None)
