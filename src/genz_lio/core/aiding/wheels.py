"""Wheel odometry: calibrated against the scans while they are good, and believed only where they are not."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from genz_lio.core.belief import Belief
from genz_lio.core.data import WheelReport, WheelSample
from genz_lio.core.inertial.propagation import Prediction
from genz_lio.core.state import MOTION, POSITION, ROTATION, VELOCITY
from genz_lio.errors import InputError
from genz_lio.geometry import skew

AGREEING, CARRYING, SLIPPING, SILENT = "agreeing", "carrying", "slipping", "silent"
FREE = 0.015  # m: the standard deviation from one scan beyond which a direction is the wheels'
LONGEST_GAP = 0.35  # s between samples
MOST_SAMPLES = 5000
IMPLAUSIBLE = 16.3  # the 99.9% point of chi-square with three degrees of freedom
# m/s forward, sideways and up: the least, the first and the greatest noise. Tracks skid, and legs bounce.
LEAST_NOISE, FIRST_NOISE, GREATEST_NOISE = 0.015, np.array([0.03, 0.1, 0.1]), np.array([0.06, 0.4, 0.4])
NOISE_RATE = 0.02  # per scan
RELATIVE_NOISE = 0.005  # of the speed
PRIOR = np.diag((0.1, 0.05)) ** 2  # of the scale, and of the seconds by which the wheels lag
SCALE_WALK, LEAST_SCALE_SIGMA = 2e-4, 2e-3  # per √m; and what a change of floor or load does unseen
MOVING = 0.1  # m/s
RELEARN_AFTER = 5.0  # s of driving with good scans and disagreeing wheels
UNKNOWN_SPEED = 5.0  # m/s
SHORTEST_LEG = 1.0  # s
FLUKE = 0.25  # s for which a few false matches may seem to fix a free direction, or a fixed one seem free


@dataclass
class _Leg:
    """The way between two scans that fix the position. Over a single step, a scan's correction would pass for speed."""

    duration: float = 0.0
    seen: np.ndarray = field(default_factory=lambda: np.zeros(3))  # by the filter
    regressors: np.ndarray = field(default_factory=lambda: np.zeros((3, 2)))
    noise: np.ndarray = field(default_factory=lambda: np.zeros((3, 3)))  # of the wheels
    blur: np.ndarray = field(default_factory=lambda: np.zeros((3, 3)))  # the integral of the velocity's covariance

    def add(self, duration: float, seen: np.ndarray, regressors: np.ndarray, noise: np.ndarray, belief: Belief) -> None:
        self.duration += duration
        self.seen += seen
        self.regressors += regressors * duration
        self.noise += noise * duration**2
        self.blur += belief.covariance[VELOCITY, VELOCITY] * duration


def _at_any_speed(belief: Belief, free: np.ndarray, elapsed: float) -> Belief:
    """With an unknown velocity along the (n, 3) directions, which it has had for `elapsed` seconds."""
    spread = np.zeros((len(free), MOTION.stop))
    spread[:, POSITION], spread[:, VELOCITY] = free * elapsed, free
    return belief.widened_by(MOTION, UNKNOWN_SPEED**2 * spread.T @ spread)


class Wheels:
    def __init__(self, imu_from_base: np.ndarray) -> None:
        self._imu_from_base = imu_from_base
        self._samples: deque[tuple[float, ...]] = deque(maxlen=MOST_SAMPLES)
        self._values, self._covariance = np.array([1.0, 0.0]), PRIOR  # the scale and the lag
        self._variances = FIRST_NOISE**2
        self._state, self._disagreed = SILENT, 0.0
        self._carried = np.zeros(3)  # the way that rests on the present scale
        self.drift = np.zeros((6, 6))  # what the last step has added to the pose's covariance
        self.begin_map()

    def begin_map(self) -> None:
        """Start-up cannot see a velocity along a free direction, so there the wheels' first word counts."""
        self._first, self._verified, self._engaged = True, True, False
        self._leg: _Leg | None = None
        self._fixed_for = self._unread = 0.0  # s: of scans that leave nothing free; and before that first word
        self._free_for = 0.0  # s of scans that leave something free, since the position was last fixed for long

    @property
    def carrying(self) -> bool:
        """Whether they hold the free directions, and the IMU has borne them out since the scans last did."""
        return self._state == CARRYING and self._verified

    def report(self) -> WheelReport | None:
        sigma = math.sqrt(self._covariance[0, 0])
        return WheelReport(self._state, float(self._values[0]), sigma) if self._samples else None

    def add(self, sample: WheelSample) -> None:
        row = (sample.time, *sample.velocity, *sample.variance)
        if len(sample.velocity) != 3 or len(row) != 7 or not math.isfinite(sum(row)) or min(sample.variance) < 0:
            raise InputError(f"The wheel sample at {sample.time} s lacks three finite velocities and variances.")
        if self._samples and sample.time <= self._samples[-1][0]:
            raise InputError(f"The wheel sample at {sample.time} s is not after the last one; add them in order.")
        if sample.imu_from_base is not None and np.shape(sample.imu_from_base) != (4, 4):
            raise InputError(f"The wheel sample at {sample.time} s has an imu_from_base that is not 4x4.")
        self._imu_from_base = self._imu_from_base if sample.imu_from_base is None else np.asarray(sample.imu_from_base)
        self._samples.append(row)

    def fused(self, before: Belief, prediction: Prediction, belief: Belief, scatter: np.ndarray | None) -> Belief:
        """The belief after one step. `scatter` is the 3x3 covariance of the position from its scan, if that counts."""
        self._state, self.drift = SILENT, np.zeros((6, 6))
        if not self._samples or (read := self._read(prediction)) is None:
            self._leg = None
            return belief
        (regressors, stated), (times, rotations, positions) = read, prediction.motion
        duration, lever = times[-1] - times[0], self._imu_from_base[:3, 3]
        axes = rotations[len(rotations) // 2] @ self._imu_from_base[:3, :3]
        measured, swing = regressors @ self._values, (rotations[-1] - rotations[0]) @ lever
        # The base's mean velocity over the step, as the belief has it.
        expected = (positions[-1] - positions[0] + swing) / duration + belief.state.velocity - prediction.state.velocity
        own = (axes * (np.maximum(self._variances, stated) + RELATIVE_NOISE**2 * measured @ measured)) @ axes.T
        lasting = regressors @ self._covariance @ regressors.T
        noise = own + lasting
        jacobian = np.zeros((3, belief.size))
        jacobian[:, VELOCITY], jacobian[:, ROTATION] = np.eye(3), skew(measured) @ belief.state.rotation
        variances, directions = np.linalg.eigh(np.eye(3) if scatter is None else scatter)
        free, error = directions.T[variances > FREE**2], measured - expected
        self._fixed_for, self._unread = 0.0 if len(free) else self._fixed_for + duration, self._unread + duration
        fixed, first = self._fixed_for > FLUKE, self._first
        if overruling := first and error @ np.linalg.solve(noise, error) > IMPLAUSIBLE:
            belief = _at_any_speed(belief, free, self._unread)
        total = noise + jacobian @ belief.covariance @ jacobian.T
        agrees, self._first = error @ np.linalg.solve(total, error) < IMPLAUSIBLE, first and not (len(free) or fixed)
        # An error of the scale does not average out, so they wait until the filter's speed is the less certain.
        better = np.trace(free @ (belief.covariance[VELOCITY, VELOCITY] - lasting) @ free.T) > 0
        self._free_for = 0.0 if fixed else self._free_for + duration * bool(len(free))
        needed = scatter is None or (better and (overruling or self._free_for > FLUKE))
        self._engaged = bool(not fixed and (self._engaged or needed))
        self._state = SLIPPING if not agrees else CARRYING if self._engaged and len(free) else AGREEING
        seen, self._leg = (
            belief.state.position - before.state.position + swing,
            self._leg if self._state == AGREEING else None,
        )
        if self._leg:
            self._leg.add(duration, seen, regressors, own, belief)
        if not len(free):
            self._compare(min(math.hypot(*seen) / duration, math.hypot(*regressors[:, 0])), error @ axes, duration)
        if self._state != CARRYING:
            return belief
        # After a long slip the IMU has drifted so far that anything passes.
        self._verified &= first or bool(error @ np.linalg.solve(noise, error) < 4 * IMPLAUSIBLE)
        self._carry(free.T @ free @ measured * duration)
        return belief.measured(free @ jacobian, free @ error, free @ noise @ free.T)

    def _read(self, prediction: Prediction) -> tuple[np.ndarray, np.ndarray] | None:
        """(3, 2) in the world: the wheels' mean velocity over the step and its rate. And the variances they state."""
        (times, rotations, _), samples = prediction.motion, self._samples
        while len(samples) > 1 and samples[1][0] <= times[0]:
            samples.popleft()
        table = np.array(samples)
        table = table[: np.searchsorted(table[:, 0], times[-1]) + 1]
        stamps = np.concatenate(([min(table[0, 0], times[0])], table[:, 0], [max(table[-1, 0], times[-1])]))
        if np.diff(stamps).max() > LONGEST_GAP or table[-1, 0] < times[0] - LONGEST_GAP:
            return None
        own = np.column_stack([np.interp(times, table[:, 0], axis) for axis in table.T[1:4]])
        turned, durations = rotations @ self._imu_from_base[:3, :3], np.diff(times)
        velocities = (turned @ own[:, :, None])[:, :, 0]
        way = durations @ (velocities[:-1] + velocities[1:]) / 2
        regressors = np.column_stack((way, turned[len(turned) // 2] @ (own[-1] - own[0]))) / durations.sum()
        return regressors, table[:, 4:].mean(axis=0) / len(table)

    def _compare(self, speed: float, error: np.ndarray, duration: float) -> None:
        """After a step whose scan fixed the position. `error` is that of the velocity, in the base's frame."""
        self._verified, self._carried = True, np.zeros(3)
        if speed < MOVING:
            self._leg = _Leg()
            return
        variances = self._variances + NOISE_RATE * (np.minimum(error**2, 9 * self._variances) - self._variances)
        self._variances = np.clip(variances, LEAST_NOISE**2, GREATEST_NOISE**2)
        self._disagreed = (self._disagreed + duration) * (self._state == SLIPPING)
        if self._disagreed > RELEARN_AFTER:
            self._values, self._covariance = np.array([1.0, 0.0]), PRIOR
        if self._leg and self._leg.duration >= SHORTEST_LEG:
            self._calibrate(self._leg)
            self._leg = None
        self._leg = self._leg or _Leg()

    def _calibrate(self, leg: _Leg) -> None:
        covariance = self._covariance + np.diag((SCALE_WALK**2 * math.hypot(*leg.seen), 0.0))
        regressors, error = leg.regressors, leg.seen - leg.regressors @ self._values
        total = leg.noise + leg.blur * leg.duration + regressors @ covariance @ regressors.T
        total *= max(error @ np.linalg.solve(total, error) / 3, 1.0)  # a leg that fits badly counts for less
        gain = np.linalg.solve(total, regressors @ covariance).T
        self._values, self._covariance = self._values + gain @ error, covariance - gain @ regressors @ covariance

    def _carry(self, step: np.ndarray) -> None:
        """An error of the scale adds up with the distance, which the filter does not know."""
        before, self._carried = self._carried, self._carried + step
        growth = max(self._carried @ self._carried - before @ before, 0.0) / max(step @ step, 1e-12)
        self.drift[:3, :3] = (self._covariance[0, 0] + LEAST_SCALE_SIGMA**2) * growth * np.outer(step, step)
