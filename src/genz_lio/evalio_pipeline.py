"""This odometry as a pipeline of evalio: `EVALIO_CUSTOM=genz_lio.evalio_pipeline evalio run -p genz_lio ...`."""

from __future__ import annotations

import shlex
import sys
from typing import Any, Iterable, Mapping

import numpy as np
from evalio import pipelines, types

from genz_lio import __version__
from genz_lio.config.files import load_config
from genz_lio.core.calibration.rig import GREATEST_OFFSET
from genz_lio.core.data import ImuSample, Scan
from genz_lio.events import Event, EventLog
from genz_lio.geometry import quaternion_from_matrix
from genz_lio.pipeline.tracker import Tracker
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.frames import mounted
from genz_lio.sensors.synchroniser import Packet, Synchroniser

MAP_POINTS = 100_000  # that evalio gets to draw


def _show(event: Event) -> None:
    print(f"genz_lio: {event.message}", file=sys.stderr)


class GenzLio(pipelines.Pipeline):  # type: ignore[misc]
    """Of a dataset it takes the extrinsic and the range limits. Each pose has the time of its scan's last point."""

    def __init__(self) -> None:
        super().__init__()
        self._params: dict[str, Any] = self.default_params()
        self._ranges: list[str] = []
        self._imu_from_lidar = np.eye(4)

    @staticmethod
    def name() -> str:
        return "genz_lio"

    @staticmethod
    def url() -> str:
        return ""

    @staticmethod
    def version() -> str:
        return __version__

    @staticmethod
    def default_params() -> dict[str, Any]:
        """As `--preset`, and as `--set` with spaces between the settings."""
        return {"preset": "", "set": ""}

    def set_params(self, params: Mapping[str, Any]) -> dict[str, Any]:
        self._params.update({key: value for key, value in params.items() if key in self._params})
        return {key: value for key, value in params.items() if key not in self._params}

    def set_imu_params(self, params: Any) -> None:
        """The noise is measured from the samples."""

    def set_lidar_params(self, params: Any) -> None:
        self._ranges = [f"lidar.min_range={params.min_range}", f"lidar.max_range={params.max_range}"]

    def set_imu_T_lidar(self, T: Any) -> None:
        self._imu_from_lidar = np.array(T.to_mat())

    def initialize(self) -> None:
        config = load_config([self._params["preset"]], None, [*self._ranges, *shlex.split(self._params["set"])]).config
        if not config.extrinsic.given:
            config = mounted(config, "extrinsic", self._imu_from_lidar)
        events = EventLog(_show)
        self._synchroniser, self._tracker = Synchroniser(events, GREATEST_OFFSET), Tracker(config, events)

    def add_imu(self, mm: Any) -> None:
        self._feed(self._synchroniser.add_imu(ImuSample(mm.stamp.to_sec(), mm.gyro.tolist(), mm.accel.tolist())))

    def add_lidar(self, mm: Any) -> None:
        points, times = np.reshape(mm.to_vec_positions(), (-1, 3)), np.array(mm.to_vec_stamps())
        returns = np.isfinite(points).all(axis=1) & points.any(axis=1)
        self._feed(self._synchroniser.add_scan(Decoded(Scan(mm.stamp.to_sec(), points[returns], times[returns]))))

    def map(self) -> dict[str, list[Any]]:
        points = self._tracker.odometry.map_points(MAP_POINTS).tolist()
        return {"map": [types.Point(x=x, y=y, z=z, intensity=intensity) for x, y, z, intensity in points]}

    def _feed(self, packets: Iterable[Packet]) -> None:
        for estimate, _, _ in (result for packet in packets for result in self._tracker.feed(packet)):
            pose = estimate.world_from_imu
            turn = types.SO3(**dict(zip(("qx", "qy", "qz", "qw"), quaternion_from_matrix(pose[:3, :3]).tolist())))
            self.save(types.Stamp.from_sec(estimate.time), types.SE3(turn, pose[:3, 3].copy()))
