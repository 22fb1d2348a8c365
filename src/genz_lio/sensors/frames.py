"""Where the LiDAR and the base sit on the rig: from the configuration, or else from TF."""

from __future__ import annotations

from typing import Callable, Optional

import numpy as np

from genz_lio.config import Config
from genz_lio.events import EventLog
from genz_lio.geometry import inverse

Lookup = Callable[[str, str], Optional[np.ndarray]]  # (target, source) -> target_from_source


class TransformTree:
    """Fixed transforms between named frames."""

    def __init__(self) -> None:
        self._links: dict[str, dict[str, np.ndarray]] = {}

    def add(self, parent: str, child: str, parent_from_child: np.ndarray) -> None:
        self._links.setdefault(parent, {})[child] = parent_from_child
        self._links.setdefault(child, {})[parent] = inverse(parent_from_child)

    def lookup(self, target: str, source: str) -> np.ndarray | None:
        reached, frontier = {target: np.eye(4)}, [target]
        for frame in frontier:
            for other, link in self._links.get(frame, {}).items():
                if other not in reached:
                    reached[other] = reached[frame] @ link
                    frontier.append(other)
        return reached.get(source)


def mounted(config: Config, section: str, transform: np.ndarray) -> Config:
    return config.updated({section: {"rotation": transform[:3, :3], "translation": transform[:3, 3]}})


def with_extrinsic(config: Config, lookup: Lookup, imu_frame: str, lidar_frame: str, events: EventLog) -> Config:
    if config.extrinsic.given:
        events.decided("extrinsic", "Extrinsic: from the configuration.")
        return config
    found = lookup(imu_frame, lidar_frame) if imu_frame != lidar_frame else None
    if found is not None:
        events.decided("extrinsic", f"Extrinsic: from TF, {lidar_frame!r} in {imu_frame!r}.")
        return mounted(config, "extrinsic", found)
    cause = f"both sensors name the frame {imu_frame!r}"
    if imu_frame != lidar_frame:
        cause = f"no static transform links {lidar_frame!r} to {imu_frame!r}"
    events.warn(
        "no_extrinsic",
        f"NO EXTRINSIC: {cause}, so IDENTITY IS ASSUMED. If the sensors' axes differ, the odometry will be wrong. "
        "Use a preset, set extrinsic.rotation and extrinsic.translation, or let `genz-lio check` find the rotation.",
    )
    return config


def find_base(config: Config, lookup: Lookup, imu_frame: str, lidar_frame: str) -> np.ndarray | None:
    """imu_from_base; TF may know the base's way to either sensor."""
    if config.base.given or not config.base.frame:
        return config.base.matrix
    base = config.base.frame.lstrip("/")
    direct = lookup(imu_frame, base)
    if direct is not None:
        return direct
    lidar_from_base = lookup(lidar_frame, base)
    return None if lidar_from_base is None else config.extrinsic.matrix @ lidar_from_base
