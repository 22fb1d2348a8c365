"""The IMU's process noise, raised above the configured level where the data calls for it."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.config.schema import Imu
from genz_lio.core.inertial.buffer import ImuSteps
from genz_lio.core.state import ACCEL_BIAS, GYRO_BIAS, POSITION, ROTATION, VELOCITY, Belief

# How far the true readings may be from those interpolated across a gap, or from saturated ones: rad/s and m/s².
UNMEASURED_GYRO, UNMEASURED_ACCEL = 0.5, 2.0
SATURATED_FOR = 0.2  # s over which that error is taken to persist
# Corrections this small are the scatter of scan matching, and say nothing about the IMU: rad and m.
ROTATION_SCATTER, POSITION_SCATTER = 5e-4, 4e-3
TOLERANCE = 9.0  # squared standard deviations by which a scan may be off without the IMU being blamed
MEASURING_RATE, LOUDEST = 0.3, (0.03**2, 0.3**2)  # per scan; and the squared densities at which measuring stops
ADAPTATION_RATE = 0.15
GREATEST_NIS = 10.0
GREATEST_INFLATION = 1e4


def _white_noise(steps: ImuSteps) -> np.ndarray:
    """The gyro's and the accelerometer's squared noise densities, from second differences.

    Each step is the mean of two samples, so such a difference has the variance of one sample.
    """
    bends = (np.diff(values[1:-1], 2, axis=0) for values in (steps.gyro, steps.accel))
    return np.array([np.vdot(bend, bend) / bend.size for bend in bends]) * (steps.times[2] - steps.times[1])


class ProcessNoise:
    """Takes the noise that the samples show, and scales it until corrections are as large as the filter expects."""

    def __init__(self, config: Imu) -> None:
        self._config = config
        self._measured = np.zeros(2)
        self.gyro_inflation = self.accel_inflation = 1.0

    def variances(self, steps: ImuSteps) -> np.ndarray:
        """(n, 18): the variance that each step adds to each error."""
        config = self._config
        if config.adaptive_noise and len(steps.gyro) > 6:
            self._measured += MEASURING_RATE * (np.minimum(_white_noise(steps), LOUDEST) - self._measured)
        gyro, accel = np.maximum(self._measured, (config.gyro_noise**2, config.accel_noise**2))
        unmeasured = np.minimum(np.maximum(steps.missing, steps.saturated * SATURATED_FOR), 1.0)[:, None]
        density = np.zeros((len(unmeasured), 18))
        density[:, ROTATION] = gyro * self.gyro_inflation + UNMEASURED_GYRO**2 * unmeasured
        density[:, VELOCITY] = accel * self.accel_inflation + UNMEASURED_ACCEL**2 * unmeasured
        density[:, GYRO_BIAS] = config.gyro_walk**2
        density[:, ACCEL_BIAS] = config.accel_walk**2
        return density * np.diff(steps.times)[:, None]

    def adapt(self, prior: Belief, posterior: Belief) -> None:
        if not self._config.adaptive_noise:
            return
        observed = posterior.state.minus(prior.state) ** 2
        expected = np.diagonal(prior.covariance) - np.diagonal(posterior.covariance)
        expected = expected * (1 + TOLERANCE * np.diagonal(posterior.covariance) / np.diagonal(prior.covariance))

        def adapted(inflation: float, part: slice, scatter: float) -> float:
            squared_error = min(observed[part].sum() / (expected[part].sum() + scatter**2), GREATEST_NIS)
            return min(max(inflation * math.exp(ADAPTATION_RATE * (squared_error - 1)), 1.0), GREATEST_INFLATION)

        self.gyro_inflation = adapted(self.gyro_inflation, ROTATION, ROTATION_SCATTER)
        self.accel_inflation = adapted(self.accel_inflation, POSITION, POSITION_SCATTER)
