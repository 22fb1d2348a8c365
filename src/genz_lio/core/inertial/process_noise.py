"""The IMU's process noise, raised above the configured level where the data calls for it."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.config.schema import Imu
from genz_lio.core.belief import Belief
from genz_lio.core.inertial.buffer import WINDOW, ImuBuffer, ImuSteps
from genz_lio.core.inertial.propagation import Noise
from genz_lio.core.maths.matrices import differences
from genz_lio.core.state import (
    ACCEL_BIAS,
    GRAVITY,
    GYRO_BIAS,
    POSE,
    POSITION,
    ROTATION,
    STANDARD_GRAVITY,
    State,
    by_part,
)

# How far the true readings may be from those interpolated across a gap, or from saturated ones: rad/s and m/s².
UNMEASURED_GYRO, UNMEASURED_ACCEL = 0.5, 2.0
NONLINEAR_GYRO, NONLINEAR_ACCEL = 3e-4, 1.5e-3  # per √Hz: noise that grows with the reading, as a share of it
SATURATED_FOR = 0.2  # s over which that error is taken to persist
# Corrections this small are the scatter of scan matching, and say nothing about the IMU: rad and m.
ROTATION_SCATTER, POSITION_SCATTER = 5e-4, 4e-3
TOLERANCE = 9.0  # squared standard deviations by which a scan may be off without the IMU being blamed
MEASURING_RATE, LOUDEST = 0.5, (0.03**2, 0.3**2)  # each time; and the squared densities at which measuring stops
ADAPTATION_RATE = 0.15
GREATEST_NIS = 10.0
GREATEST_INFLATION = 1e4
MAP_TILT = 4e-4  # rad per √m travelled, by which the map's frame drifts against gravity
_LEVEL = by_part((slice(GRAVITY.start, GRAVITY.start + 2), 1.0))
_TAPER = np.hanning(WINDOW)[:, None] / np.linalg.norm(np.hanning(WINDOW))
_BY_SENSOR = np.eye(2).repeat(3, axis=0) / 3  # the means over their axes
_QUARTILE = 0.576  # the lower one of white noise's power, as the mean of three axes


def noise_floor(times: np.ndarray, readings: np.ndarray) -> np.ndarray:
    """The gyro's and the accelerometer's squared noise densities, from the spectrum of (WINDOW, 6) readings.

    Motion and tones of vibration fill a few frequencies, and integrate correctly. Noise fills them all. Jitter in
    the stamps turns some of the vibration into noise too.
    """
    power = np.abs(np.fft.rfft((readings - readings.mean(axis=0)) * _TAPER, axis=0)[1:]) ** 2
    quartiles = np.sort(power @ _BY_SENSOR, axis=0)[len(power) // 4]
    period, swings = (times[-1] - times[0]) / (WINDOW - 1), np.square(readings[2:] - readings[:-2]).mean(axis=0) / 4
    jitter = min(np.square(differences(times) - period).mean() / 2, period**2 / 12)
    return quartiles / _QUARTILE * period + jitter * swings @ _BY_SENSOR / period


class ProcessNoise:
    """Takes the noise that the samples show, and scales it until corrections are as large as the filter expects."""

    def __init__(self, imu: Imu, walks: np.ndarray) -> None:
        """`walks` is (FULL_SIZE,): how fast the calibration drifts, per √s."""
        self._config = imu
        self._measured, self._unmeasured = np.zeros(2), WINDOW
        self._floor = [imu.gyro_noise**2, imu.accel_noise**2]
        biases = by_part((GYRO_BIAS, imu.gyro_walk), (ACCEL_BIAS, imu.accel_walk))
        self._walks = (biases + walks) ** 2
        self.gyro_inflation = self.accel_inflation = 1.0

    def measure(self, imu: ImuBuffer, steps: ImuSteps) -> None:
        """Takes in the latest WINDOW samples, once half of them are new."""
        self._unmeasured += len(steps.gyro)
        if not self._config.adaptive_noise or self._unmeasured < WINDOW // 2:
            return
        times, readings = imu.window(steps.times[-1])
        if len(times) == WINDOW:
            self._measured += MEASURING_RATE * (np.minimum(noise_floor(times, readings), LOUDEST) - self._measured)
            self._floor = np.maximum(self._measured, (self._config.gyro_noise**2, self._config.accel_noise**2)).tolist()
            self._unmeasured = 0

    def expected(self, steps: ImuSteps, state: State) -> Noise:
        """What the samples alone suggest."""
        unmeasured = np.minimum(np.maximum(steps.missing, steps.saturated.T * SATURATED_FOR), 1.0)
        drifts = self._walks + _LEVEL * ((STANDARD_GRAVITY * MAP_TILT) ** 2 * math.hypot(*state.velocity))
        gyro = self._floor[0] + NONLINEAR_GYRO**2 * np.square(steps.gyro).sum(axis=1)
        accel = self._floor[1] + NONLINEAR_ACCEL**2 * np.abs(np.square(steps.accel).sum(axis=1) - STANDARD_GRAVITY**2)
        return Noise(gyro + UNMEASURED_GYRO**2 * unmeasured[0], accel + UNMEASURED_ACCEL**2 * unmeasured[1], drifts)

    def adapted(self, expected: Noise) -> Noise:
        """What the filter uses."""
        gyro, accel = self._floor[0] * (self.gyro_inflation - 1), self._floor[1] * (self.accel_inflation - 1)
        return Noise(expected.gyro + gyro, expected.accel + accel, expected.walks)

    def adapt(self, prior: Belief, posterior: Belief) -> None:
        if not self._config.adaptive_noise:
            return
        observed = (posterior.state.minus(prior.state)[POSE] ** 2).tolist()
        variances = zip(prior.covariance.diagonal()[POSE].tolist(), posterior.covariance.diagonal().tolist())
        expected = [(before - after) * (1 + TOLERANCE * after / before) for before, after in variances]

        def adapted(inflation: float, part: slice, scatter: float) -> float:
            squared_error = min(sum(observed[part]) / (sum(expected[part]) + scatter**2), GREATEST_NIS)
            return min(max(inflation * math.exp(ADAPTATION_RATE * (squared_error - 1)), 1.0), GREATEST_INFLATION)

        self.gyro_inflation = adapted(self.gyro_inflation, ROTATION, ROTATION_SCATTER)
        self.accel_inflation = adapted(self.accel_inflation, POSITION, POSITION_SCATTER)
