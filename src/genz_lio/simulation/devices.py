"""LiDAR and IMU models, and how they are mounted on a rig."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.geometry import rigid

PERIOD = 0.1  # s a sweep, on most LiDARs
ANALOG_RATE = 3200  # Hz at which the signal before an IMU's filter is simulated


@dataclass(frozen=True)
class Lidar:
    """A clockwise spinning LiDAR whose beams fire together."""

    layout: str  # the driver whose cloud it is recorded as
    elevations: tuple[float, ...]  # deg
    columns: int
    max_range: float
    range_sigma: float = 0.02
    bearing_sigma: float = 0.05  # deg
    stray_share: float = 0.002  # returns from dust, anywhere short of the surface
    period: float = PERIOD
    every: int = 1  # one sweep in so many is recorded
    dual: bool = False  # a pulse that goes on past its first return gives a second
    view: float = 360.0  # deg of azimuth about x, to which the cloud is cropped

    def firing_times(self) -> np.ndarray:
        return np.arange(self.columns) * (self.period / self.columns)

    def angles(self, start: float) -> tuple[np.ndarray, np.ndarray]:
        """Azimuth and elevation in radians, which broadcast to (columns, beams), of the sweep that starts at a time."""
        phase = (start * 7.31) % 1  # the firings are not locked to the rotation
        azimuth = -2 * np.pi * (np.arange(self.columns) + phase) / self.columns
        return azimuth[:, None], np.radians(self.elevations)


@dataclass(frozen=True)
class Rosette(Lidar):
    """A forward-looking, non-repeating pattern from two prisms, 70° by 77°."""

    def angles(self, start: float) -> tuple[np.ndarray, np.ndarray]:
        times = (start + self.firing_times())[:, None]
        tip = (np.exp(2j * np.pi * 121.6 * times) + np.exp(-2j * np.pi * 77.7 * times)) / 2
        elevation = np.radians(36.5 * tip.imag + np.array(self.elevations))
        return np.radians(35.2 * tip.real), elevation


@dataclass(frozen=True)
class Dome(Lidar):
    """A non-repeating pattern all the way round, from 7° below the horizon to 52° above."""

    def angles(self, start: float) -> tuple[np.ndarray, np.ndarray]:
        times = (start + self.firing_times())[:, None]
        elevation = np.radians(22.5 + 28 * np.sin(2 * np.pi * 10.37 * times) + np.array(self.elevations))
        return -2 * np.pi * 181.3 * times, elevation


VLP16 = Lidar("velodyne", tuple(np.linspace(-15, 15, 16)), 1800, 100)
XT32 = Lidar("hesai", tuple(np.linspace(-16, 15, 32)), 2000, 120, range_sigma=0.01)
OS128 = Lidar("ouster", tuple(np.linspace(-22.5, 22.5, 128)), 1024, 120)
AVIA = Rosette("livox", tuple(np.linspace(-2, 2, 6)), 4000, 190)
MID360 = Dome("livox", tuple(np.linspace(-1.5, 1.5, 4)), 5000, 40)


@dataclass(frozen=True)
class Imu:
    """A consumer-grade MEMS IMU. Pairs are for the gyro (rad/s) and the accelerometer (m/s²)."""

    rate: float = 200.0
    noise: tuple[float, float] = (2e-4, 1.5e-3)  # per √Hz
    bias: tuple[float, float] = (3e-3, 0.04)
    walk: tuple[float, float] = (2e-5, 3e-4)  # per √s
    scale_error: float = 0.003
    delay: float = 0.0  # s by which its stamps are late
    cutoff: float = 0.0  # Hz, of its second-order Butterworth low-pass filter; 0 for none

    @property
    def lag(self) -> float:
        """The filter's group delay for slow motion, in seconds."""
        return 2**0.5 / (2 * np.pi * self.cutoff) if self.cutoff else 0.0

    def sampled(self, felt: Callable[[np.ndarray], np.ndarray], times: np.ndarray) -> np.ndarray:
        """The (n, 6) values that show the motion at evenly spaced `times`. What the filter lets through aliases."""
        if not self.cutoff:
            return felt(times)
        from scipy import signal  # slow to import

        steps = int(np.ceil(ANALOG_RATE / self.rate))
        analog = felt(np.maximum(times[0] + self.lag + np.arange(len(times) * steps) / (steps * self.rate), 0))
        sections = signal.butter(2, self.cutoff, fs=steps * self.rate, output="sos")
        return analog[0] + signal.sosfilt(sections, analog - analog[0], axis=0)[::steps]

    def corrupt(self, readings: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """What the IMU reports for (n, 6) true readings."""
        noise, bias, walk = (np.repeat(pair, 3) for pair in (self.noise, self.bias, self.walk))
        offset = rng.normal(0, bias) + np.cumsum(rng.normal(0, walk / self.rate**0.5, readings.shape), axis=0)
        gain = 1 + rng.normal(0, self.scale_error, 6)
        return readings * gain + offset + rng.normal(0, noise * self.rate**0.5, readings.shape)


@dataclass(frozen=True)
class Encoders:
    """Wheel odometry that knows only the forward speed."""

    rate: float = 50.0
    scale: float = 1.03
    noise: float = 0.02  # m/s
    delay: float = 0.02  # s
    spin: float = 0.6  # m/s that it reads too much in a slip


def _usual_extrinsic() -> np.ndarray:
    return rigid(Rotation.from_euler("xyz", [1.0, -2.0, 8.0], degrees=True).as_matrix(), [0.05, -0.02, 0.1])


@dataclass(frozen=True)
class Rig:
    """The IMU sits at the origin of the moving frame, turned by `rig_from_imu`."""

    lidar: Lidar
    imu: Imu = Imu()
    imu_from_lidar: np.ndarray = field(default_factory=_usual_extrinsic)
    rig_from_imu: np.ndarray = field(default_factory=lambda: np.eye(3))


_HILTI_ROTATION = np.array([[0.0, -1, 0], [-1, 0, 0], [0, 0, -1]])
HILTI_RIG = Rig(XT32, Imu(rate=400), rigid(_HILTI_ROTATION, [-0.001, -0.00855, 0.055]), _HILTI_ROTATION.T)
