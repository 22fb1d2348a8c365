"""Finds the frame whose odometry the node publishes."""

from __future__ import annotations

import numpy as np

from genz_lio.config import Config
from genz_lio.events import EventLog
from genz_lio.ros.rig import Transforms
from genz_lio.sensors.frames import find_base, find_frame
from genz_lio.sensors.tf_tree import find_base_frame

PATIENCE = 25  # scans for which a frame with a base's name is awaited


class BaseSearch:
    def __init__(self, transforms: Transforms, events: EventLog) -> None:
        self._transforms, self._events, self._tries = transforms, events, 0

    def attempt(self, config: Config, sensors: tuple[str, str], now: float) -> tuple[str, np.ndarray | None]:
        """The base's name, and imu_from_base once it is known. To be called with each scan until then."""
        base = config.base
        if config.node.robot and not (base.frame or base.given):
            return self._in_tree(config, sensors)
        found = find_base(config, self._transforms.lookup, *sensors)
        if found is None:
            cure = "Publish that transform, or set base.translation and base.rotation."
            message = f"No odometry is published until TF links {base.frame!r} to {sensors[0]!r}. {cure}"
            self._events.warn("no_base", message, now)
        return base.frame.lstrip("/") or ("base_link" if base.given else sensors[0] or "imu"), found

    def _in_tree(self, config: Config, sensors: tuple[str, str]) -> tuple[str, np.ndarray | None]:
        (frame, standard), self._tries = find_base_frame(self._transforms.parents, sensors), self._tries + 1
        if not standard and self._tries < PATIENCE:
            return frame, None
        found = find_frame(config, self._transforms.lookup, sensors, frame)
        if standard:
            self._events.decided("base", f"The base is {frame!r}. To override: base_frame.")
            return frame, found
        message = f"TF links no base_footprint or base_link to the sensors, so {frame!r} is taken for the base."
        self._events.warn(
            "no_base", f"{message} The floor may not be at z = 0. Publish the mounting, or set base_frame."
        )
        return frame, np.eye(4) if found is None else found
