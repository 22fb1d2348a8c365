"""Applies settings that were found while running to data that was decoded without them."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, Mapping

from genz_lio.core.data import ImuSample
from genz_lio.sensors.decoder import Decoded, as_snapshot


class Corrections:
    def __init__(self, settings: Mapping[str, Any] | None = None) -> None:
        self.settings = dict(settings or {})
        self._sweep = 0.0

    def sample(self, sample: ImuSample) -> ImuSample:
        return (
            sample._replace(gyro=list(map(math.radians, sample.gyro))) if "imu.gyro_unit" in self.settings else sample
        )

    def scan(self, decoded: Decoded) -> Decoded:
        scan, settings = decoded.scan, self.settings
        self._sweep = max(self._sweep, scan.end - scan.stamp)
        if "lidar.missing_times" in settings and decoded.inferred:
            return Decoded(as_snapshot(scan, "header"))
        if "lidar.stamp_at" in settings:
            decoded = Decoded(scan := replace(scan, stamp=scan.stamp - self._sweep))
        return Decoded(as_snapshot(scan, settings["lidar.deskewed"])) if "lidar.deskewed" in settings else decoded
