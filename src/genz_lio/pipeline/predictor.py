"""Carries the last estimate forward to each new IMU sample."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from genz_lio.core.aiding.wheels import LONGEST_GAP
from genz_lio.core.belief import Belief
from genz_lio.core.data import Estimate, ImuSample, Status, WheelSample
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.reasons import Reason
from genz_lio.core.state import GYRO_BIAS, VELOCITY
from genz_lio.sensors.clock_steps import FORWARD
from genz_lio.sensors.imu_stream import JUMP_SAMPLES

ACCELERATION_SIGMA = 0.05  # m/s² by which the IMU alone may mislead


class Predictor:
    """`add` and `predict` belong to one thread; another may set `estimate` at any time."""

    def __init__(self, horizon: float, coast: float = 0.0) -> None:
        """Nothing is predicted more than `horizon` seconds after a scan, or on wheels more than `coast`."""
        self.estimate: Estimate | None = None
        self._horizon, self._coast = horizon, coast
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

    def predict(self, wheels: WheelSample | None = None) -> Estimate | None:
        """At the newest sample. While scans are overdue, a recent sample of the `wheels` gives the velocity."""
        origin = self.estimate
        if origin is None or origin.status is Status.LOST or origin.time < self._since:
            return None
        elapsed = self._time - origin.time
        belief = self._belief if origin is self._origin and self._belief else origin.belief
        state, horizon, speed_sigma = belief.state, self._horizon, ACCELERATION_SIGMA * elapsed
        rate = state.angular_velocity(self._imu.gyro_at(self._time))
        estimate = origin
        if wheels and origin.wheels and abs(wheels.time - self._time) < LONGEST_GAP:
            imu_from_base = np.asarray(wheels.imu_from_base)
            own = origin.wheels.scale * imu_from_base[:3, :3] @ wheels.velocity - np.cross(rate, imu_from_base[:3, 3])
            state, horizon = replace(state, velocity=state.rotation @ own), self._coast
            way = np.linalg.norm(state.position - origin.world_from_imu[:3, 3])
            speed_sigma = ACCELERATION_SIGMA * (1 + way / (elapsed + 1))  # as after a second, and more for speed
            estimate = replace(origin, status=Status.DEGRADED, cause=Reason.NO_SCANS)
        if not 0 < elapsed < horizon:
            return None
        state, _ = integrate(state, self._imu.steps(belief.time, self._time))
        widened = origin.belief.widened_by(VELOCITY, speed_sigma**2 * np.eye(3))
        self._origin, self._belief = origin, replace(widened, time=self._time, state=state)
        rates = slice(VELOCITY.start, GYRO_BIAS.stop)
        pose_covariance = origin.pose_covariance + np.diag(widened.covariance.diagonal()[rates]) * elapsed**2
        return replace(estimate, belief=self._belief, angular_velocity=rate, pose_covariance=pose_covariance)
