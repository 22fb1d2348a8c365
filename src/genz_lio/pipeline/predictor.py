"""Carries the last estimate forward to each new IMU sample."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from genz_lio.core.belief import Belief
from genz_lio.core.data import Estimate, ImuSample, Status
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.state import POSITION, VELOCITY
from genz_lio.sensors.clock_steps import FORWARD
from genz_lio.sensors.imu_stream import JUMP_SAMPLES

ACCELERATION_SIGMA = 0.05  # m/s² by which the IMU alone may mislead


class Predictor:
    """`add` and `predict` belong to one thread; another may set `estimate` at any time."""

    def __init__(self, horizon: float) -> None:
        """Nothing is predicted more than `horizon` seconds after a scan."""
        self.estimate: Estimate | None = None
        self._horizon = horizon
        self._imu, self._time = ImuBuffer(), -np.inf
        self._refused, self._since = 0, -np.inf  # samples in a row; and the time from which they are unbroken
        self._origin: Estimate | None = None
        self._belief: Belief | None = None

    def add(self, sample: ImuSample) -> bool:
        """False for a sample that is not the newest."""
        self._refused = self._refused + 1 if sample.time <= self._time else 0
        if self._refused >= JUMP_SAMPLES or abs(sample.time - self._time) > FORWARD:  # the clock may have stepped
            self._imu, self.estimate, self._since = ImuBuffer(), None, sample.time
        elif self._refused:
            return False
        self._imu.add(sample)
        self._time = sample.time
        if len(self._imu) % 100 == 0:
            self._imu.forget_before(sample.time - self._horizon)
        return True

    def predict(self) -> Estimate | None:
        """At the newest sample."""
        origin = self.estimate
        if origin is None or origin.status is Status.LOST or not 0 < self._time - origin.time < self._horizon:
            return None
        if origin.time < self._since:
            return None
        belief = self._belief if origin is self._origin and self._belief else origin.belief
        state, _ = integrate(belief.state, self._imu.steps(belief.time, self._time))
        elapsed, covariance, pose_covariance = (
            self._time - origin.time,
            origin.belief.covariance.copy(),
            origin.pose_covariance.copy(),
        )
        covariance[VELOCITY, VELOCITY] += (ACCELERATION_SIGMA * elapsed) ** 2 * np.eye(3)
        pose_covariance[POSITION, POSITION] += covariance[VELOCITY, VELOCITY] * elapsed**2
        self._origin, self._belief = origin, Belief(self._time, state, covariance)
        rate = state.angular_velocity(self._imu.gyro_at(self._time)[0])
        return replace(origin, belief=self._belief, angular_velocity=rate, pose_covariance=pose_covariance)
