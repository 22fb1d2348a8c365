"""Other units of length and of time in which a recording may have to be read."""

from __future__ import annotations

import math
from types import MappingProxyType
from typing import Any, Mapping, NamedTuple

import numpy as np

from genz_lio.check.survey import Stream, Survey
from genz_lio.config import Config
from genz_lio.sensors.range_units import possible_units, too_far

USUAL_RANGE = 5.0  # m
PARTS = 4  # of a recording, all of which must show a rate
APART, TOGETHER = 1e-3, 0.03  # by which the sensors' rates may differ from each other, and both from the recorder's


class Reading(NamedTuple):
    subject: str = ""
    text: str = ""
    settings: Mapping[str, Any] = MappingProxyType({})


def _rates(stream: Stream) -> np.ndarray:
    """Of the stamps against the recorder's clock, in each part."""
    parts = list(zip(*(np.array_split(times, PARTS) for times in stream)))
    if len(stream.stamps) < 8 * PARTS or not all(np.ptp(recorded) > 0 for recorded, _ in parts):
        return np.full(PARTS, np.nan)
    return np.array([np.polyfit(recorded, stamps - stamps[0], 1)[0] for recorded, stamps in parts])


def _steadily_off(rates: np.ndarray, tolerance: float) -> bool:
    error = abs(np.median(rates) - 1)
    return bool(error > tolerance and np.ptp(rates) < error / 2 and 0.01 < np.median(rates) < 100)


def _clocks(found: Survey, config: Config) -> list[Reading]:
    """A recorder's own clock may be slowed, as a simulator's is. So if both sensors agree, only the motion can tell."""
    imu, lidar, given = _rates(found.imu), _rates(found.lidar), config.clocks
    if _steadily_off(imu / lidar, APART):
        imu_is_off = abs(np.median(imu) - 1) > abs(np.median(lidar) - 1)
        name, stream, rate = ("IMU", found.imu, imu / lidar) if imu_is_off else ("LiDAR", found.lidar, lidar / imu)
        key, old = ("clocks.imu_rate", given.imu_rate) if imu_is_off else ("clocks.lidar_rate", given.lidar_rate)
        settings = {
            key: round(float(np.median(rate)) * old, 6),
            "clocks.origin": given.origin or stream.stamps[0].item(),
        }
        text = f"the {name}'s clock runs {np.median(rate):.4f} times as fast as the other sensor's; set {key}"
        return [Reading("Clock rate", text, settings)]
    if _steadily_off(imu, TOGETHER):
        factor = float(np.median(imu))
        rates = {"imu_rate": factor * given.imu_rate, "lidar_rate": factor * given.lidar_rate}
        text = (
            f"both sensors' clocks run {factor:.4f} times as fast as the motion and the recorder show; set their rates"
        )
        return [
            Reading(),
            Reading("Clock rate", text, {f"clocks.{key}": round(rate, 6) for key, rate in rates.items()}),
        ]
    return [Reading()]


def readings(found: Survey, config: Config) -> list[Reading]:
    """The likeliest first."""
    points = np.concatenate([np.zeros((0, 3)), *(scan.points for scan in found.scans)])
    if len(points) and too_far(points, config.lidar) and (units := possible_units(points, config.lidar)):
        median = float(np.median(np.linalg.norm(points, axis=1))) / config.lidar.range_scale
        names = sorted(units, key=lambda name: abs(math.log(median * units[name] / USUAL_RANGE)))
        texts = {name: f"the points are in {name}; set lidar.range_scale={units[name]:g}" for name in names}
        return [Reading("Point unit", text, {"lidar.range_scale": units[name]}) for name, text in texts.items()]
    return _clocks(found, config)
