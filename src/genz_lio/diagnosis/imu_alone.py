"""What the IMU's samples show by themselves."""

from __future__ import annotations

import numpy as np

from genz_lio.config.schema import Imu
from genz_lio.core.inertial.buffer import ImuSteps
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.state import STANDARD_GRAVITY, State
from genz_lio.diagnosis import findings
from genz_lio.diagnosis.stretch import Stretch

GRAVITY_RANGE = 6, 18  # m/s², of the mean specific force over a second or two
SHORTEST = 0.5  # s
INTERLEAVED, LEAST_JUMP = 10.0, 1.0  # times, and m/s², farther apart two samples are than any before is from both
LAGS = 6  # samples that are compared


def interleaved(stretch: Stretch) -> bool:
    """Whether the readings jump to and fro between two values. Vibration passes through others on its way."""
    accel = stretch.readings[:, 3:]
    if len(accel) < 2 * LAGS:
        return False
    this, last, *earlier = (accel[LAGS - 1 - lag : len(accel) - lag] for lag in range(LAGS))
    from_both = np.minimum(np.linalg.norm(earlier - this, axis=2), np.linalg.norm(earlier - last, axis=2)).max(axis=0)
    jumps = np.linalg.norm(this - last, axis=1)
    return bool(np.mean(jumps > np.maximum(INTERLEAVED * from_both, LEAST_JUMP)) > 0.3)


def mean_force(stretch: Stretch) -> float:
    """The greater of the means in the IMU's frame and in a fixed one, since the gyro may be misread too."""
    gyro, accel = np.hsplit(stretch.readings[1:], 2)
    none = np.zeros(len(gyro))
    turned = integrate(State(), ImuSteps(stretch.times, gyro, accel, none, none))[1].rotations[1:] @ accel[:, :, None]
    return max(float(np.linalg.norm(values.mean(axis=0))) for values in (accel, turned)) + 1e-9


def gravity_fault(stretch: Stretch, config: Imu) -> findings.Finding | None:
    """Gravity on a wrong scale is steady, and a force without gravity is not."""
    if len(stretch.times) < 8 or np.ptp(stretch.times) < SHORTEST:
        return None
    mean, spinning = mean_force(stretch), np.abs(stretch.readings[:, :3]).mean() > 3  # a fast spin adds a steady force
    if mean > GRAVITY_RANGE[0] and (mean < GRAVITY_RANGE[1] or spinning):
        return None
    if interleaved(stretch):
        return findings.TWO_IMUS
    parts = [part.mean(axis=0) for part in np.array_split(stretch.readings[:, 3:], 4)]
    if mean > 1 + 4 * np.linalg.norm(np.std(parts, axis=0)):
        return findings.scaled(config, 1.0, STANDARD_GRAVITY / mean)._replace(kind=findings.REFUSED)
    return findings.no_gravity(mean)


def steady_gyro(stretch: Stretch) -> bool:
    """Whether it reads the same throughout, but for its noise, as a bias does."""
    parts = np.array_split(stretch.readings[:, :3], 4)
    noise = np.linalg.norm(np.diff(stretch.readings[:, :3], axis=0).std(axis=0)) / len(parts[0]) ** 0.5
    return bool(np.linalg.norm(np.std([part.mean(axis=0) for part in parts], axis=0)) < 2 * noise + 1e-3)
