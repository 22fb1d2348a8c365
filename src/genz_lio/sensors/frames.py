"""Where the LiDAR and the base sit on the rig: from the configuration, or else from TF."""

from __future__ import annotations

import re
from functools import reduce
from typing import Callable, Optional

import numpy as np

from genz_lio.config import Config
from genz_lio.events import EventLog
from genz_lio.geometry import angle_deg, inverse

Lookup = Callable[[str, str], Optional[np.ndarray]]  # (target, source) -> target_from_source


BASE_NAMES = "base_footprint", "base_link"  # the first is on the floor
RIGID_METRES, RIGID_DEGREES = 0.02, 1.0  # by which a link may vary and still count as fixed


def is_world(frame: str) -> bool:
    """Whether the name is that of a frame in which a robot moves."""
    return bool(re.search(r"(^|[/_])(odom|map|world|earth|camera_init)", frame.rpartition("/")[2].lower()))


def has_moved(before: np.ndarray, after: np.ndarray) -> bool:
    turn = angle_deg(before[:3, :3] @ after[:3, :3].T)
    return bool(np.linalg.norm((after - before)[:3, 3]) > RIGID_METRES or turn > RIGID_DEGREES)


def moving_frame(config: Config, frames: tuple[str, str], links: list[tuple[str, str]]) -> str:
    """The refusal, if these links between the IMU's and the cloud's frame move.

    Two other odometries may link two sensors that are fixed to each other, so a given extrinsic outweighs several.
    """
    if not links or (config.extrinsic.given and len(links) > 1):
        return ""
    return (
        f"The clouds are in the frame {frames[1]!r}, which moves against the IMU's frame {frames[0]!r}: TF's link "
        f"{' and '.join(f'from {parent!r} to {child!r}' for parent, child in links)} changes. Choose the topic with "
        "the driver's own clouds, and an IMU that is fixed to the LiDAR."
    )


class TransformTree:
    """Transforms between named frames."""

    def __init__(self) -> None:
        self._links: dict[str, dict[str, np.ndarray]] = {}
        self._parents: set[tuple[str, str]] = set()

    def add(self, parent: str, child: str, parent_from_child: np.ndarray) -> None:
        self._links.setdefault(parent, {})[child] = parent_from_child
        self._links.setdefault(child, {})[parent] = inverse(parent_from_child)
        self._parents.add((parent, child))

    @property
    def parents(self) -> dict[str, str]:
        return {child: parent for parent, child in sorted(self._parents)}

    def lookup(self, target: str, source: str) -> np.ndarray | None:
        way = self._way(target, source)
        if way is None:
            return None
        return reduce(np.matmul, (self._links[a][b] for a, b in zip(way, way[1:])), np.eye(4))

    def links(self, target: str, source: str) -> list[tuple[str, str]]:
        """The parent and the child of each link between two frames."""
        way = self._way(target, source) or []
        return [(a, b) if (a, b) in self._parents else (b, a) for a, b in zip(way, way[1:])]

    def _way(self, target: str, source: str) -> list[str] | None:
        ways, frontier = {target: [target]}, [target]
        for frame in frontier:
            for other in self._links.get(frame, {}):
                if other not in ways:
                    ways[other] = [*ways[frame], other]
                    frontier.append(other)
        return ways.get(source)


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
    cause = f"both sensors name the frame {imu_frame!r}, so TF cannot link them"
    if imu_frame != lidar_frame:
        cause = f"no static transform links {lidar_frame!r} to {imu_frame!r}"
    events.warn(
        "no_extrinsic",
        f"NO EXTRINSIC: {cause}, so IDENTITY IS ASSUMED. If the sensors' axes differ, the odometry will be wrong. "
        "Use a preset, set extrinsic.rotation and extrinsic.translation, or let `genz-lio check` measure them.",
    )
    return config


def find_base(config: Config, lookup: Lookup, imu_frame: str, lidar_frame: str) -> np.ndarray | None:
    """imu_from_base; TF may know the base's way to either sensor."""
    if config.base.given or not config.base.frame:
        return config.base.matrix
    return find_frame(config, lookup, (imu_frame, lidar_frame), config.base.frame.lstrip("/"))


def find_frame(config: Config, lookup: Lookup, sensors: tuple[str, str], frame: str) -> np.ndarray | None:
    direct = lookup(sensors[0], frame)
    if direct is not None:
        return direct
    lidar_from_frame = lookup(sensors[1], frame)
    return None if lidar_from_frame is None else config.extrinsic.matrix @ lidar_from_frame


def find_wheels(config: Config, lookup: Lookup, sensors: tuple[str, str], frame: str) -> np.ndarray | None:
    """imu_from_frame for the frame of a twist. One that names no frame, or the odometry's fixed one, means the base."""
    named = [frame] if frame and not is_world(frame) else [config.base.frame.lstrip("/"), *BASE_NAMES]
    found = (find_frame(config, lookup, sensors, name) for name in named if name)
    return next((pose for pose in found if pose is not None), config.base.matrix if config.base.given else None)
