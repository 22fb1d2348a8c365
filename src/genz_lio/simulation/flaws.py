"""What a real rig and a real place add to a clean recording, each a switch."""

from __future__ import annotations

from itertools import takewhile
from typing import Iterable

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.config.fields import suggestion
from genz_lio.errors import InputError
from genz_lio.geometry import rigid

FLAWS = {
    "extrinsic": "the extrinsic on TF is off by 0.5° and 1.5 cm",
    "delay": "the IMU is 4 ms late",
    "jitter": "the stamps of both sensors scatter by 0.3 ms",
    "axes": "the IMU's axes are off by up to 1%",
    "vibration": "three tones of 35 to 95 Hz shake the IMU by 1 m/s² and 0.03 rad/s each",
    "beams": "each beam is off by 1 cm in range and 0.05° in each angle",
    "edges": "half the returns at an edge mix the two surfaces",
    "glass": "a pane of glass or a mirror on a wall every 6 m",
    "people": "people cross the route, one every 8 m",
    "operator": "an operator follows a carried rig at 0.7 m",
    "dust": "from 4 to 10 s, rays end in dust after 0.4 m and on average 1.5 m more",
    "cone": "all beams are off in elevation by one angle, of up to 0.25°",
    "incidence": "a range is short by 5 mm times the tangent of the angle of incidence, and by 5 cm at most",
    "rumble": "broadband vibration shakes the IMU by 1 m/s² and 0.02 rad/s",
    "knocks": "every 4 s or so, a knock rings the IMU at 150 to 900 Hz, with about 30 m/s² and 0.3 rad/s",
    "drift": "the IMU's biases drift by about 0.001 rad/s and 0.02 m/s² as it warms up",
}
USUAL = "usual"  # stands for those before dust
IMU_DELAY, JITTER = 0.004, 3e-4  # s


def chosen(names: Iterable[str]) -> frozenset[str]:
    """A name may hold several, separated by commas."""
    words = {word.strip() for name in names for word in name.split(",")} - {""}
    for word in sorted(words - {USUAL, *FLAWS}):
        raise InputError(f"There is no flaw {word!r}; the nearest is {suggestion(word, [USUAL, *FLAWS])!r}.")
    return frozenset(words - {USUAL} | (set(takewhile("dust".__ne__, FLAWS)) if USUAL in words else set()))


def miscalibrated(imu_from_lidar: np.ndarray, rng: np.random.Generator, size: float = 1.0) -> np.ndarray:
    axis, direction = (size * vector / np.linalg.norm(vector) for vector in rng.normal(size=(2, 3)))
    return imu_from_lidar @ rigid(Rotation.from_rotvec(np.radians(0.5) * axis).as_matrix(), 0.015 * direction)


def skewed_axes(rng: np.random.Generator, size: float = 1.0) -> np.ndarray:
    """(2, 3, 3): the matrices that take true values to the gyro's and the accelerometer's, which are independent."""
    return np.eye(3) + size * rng.uniform(-0.01, 0.01, (2, 3, 3))


def vibration(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(n, 6) readings of a motion that is too small, under 0.1 mm and 0.02°, for the LiDAR to see."""
    tones, phases = rng.uniform(35, 95, (3, 1)), rng.uniform(0, 2 * np.pi, (3, 6))
    return np.sin(2 * np.pi * tones * times[:, None, None] + phases).sum(axis=1) * np.repeat((0.03, 1.0), 3)


def rumble(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As `vibration`. It is the derivative of white noise, so the rig stays where it is."""
    return np.diff(rng.normal(size=(len(times) + 1, 6)), axis=0) * np.repeat((0.02, 1.0), 3) / 2**0.5


def knocks(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """As `vibration`. Each knock dies away in 5 ms."""
    readings = np.zeros((len(times), 6))
    for start in rng.uniform(0, times[-1], rng.poisson(times[-1] / 4)):
        since, pitch = np.maximum(times - start, 0), 2 * np.pi * rng.uniform(150, 900)
        ring = np.gradient(np.sin(pitch * since) * np.exp(-since / 0.005))
        readings += np.outer(ring / max(np.abs(ring).max(), 1e-9), rng.normal(0, np.repeat((0.3, 30), 3)))
    return readings


def drift(times: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return np.outer(1 - np.exp(-times / 20), rng.normal(0, np.repeat((1e-3, 0.02), 3)))


ADDED_TO_READINGS = vibration, rumble, knocks, drift


def cone(rng: np.random.Generator) -> float:
    return float(np.radians(rng.uniform(-0.25, 0.25)))


def incidence_errors(cosines: np.ndarray) -> np.ndarray:
    return -0.005 * np.sqrt(np.clip(1 / np.maximum(cosines, 1e-3) ** 2 - 1, 0, 100))


def beam_errors(beams: int, rng: np.random.Generator) -> np.ndarray:
    """(3, beams): of azimuth and elevation in radians, and of range in metres."""
    return rng.normal(size=(3, beams)) * np.array([[np.radians(0.05)], [np.radians(0.05)], [0.01]])


def mixed_at_edges(ranges: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Of (columns, beams) ranges. A pulse merges two surfaces that are under 1.5 m apart."""
    step = np.diff(ranges, axis=0, append=ranges[-1:])
    edge = (np.abs(step) > 0.1 + 2 * np.abs(np.roll(step, 1, axis=0))) & (np.abs(step) < 1.5)
    return np.where(edge & (rng.random(ranges.shape) < 0.5), ranges + step * rng.random(ranges.shape), ranges)


def in_dust(ranges: np.ndarray, time: float, rng: np.random.Generator) -> np.ndarray:
    """Rays that would have had no return end in the dust too."""
    return np.fmin(ranges, 0.4 + rng.exponential(1.5, ranges.shape)) if 4 <= time < 10 else ranges
