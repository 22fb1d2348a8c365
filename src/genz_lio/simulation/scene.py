"""What a scene consists of."""

from __future__ import annotations

from types import MappingProxyType
from typing import Mapping, NamedTuple

import numpy as np

from genz_lio.simulation.devices import Rig
from genz_lio.simulation.failures import Failure
from genz_lio.simulation.motion import Motion
from genz_lio.simulation.world import Mover


class Scene(NamedTuple):
    surfaces: list[np.ndarray]
    motion: Motion
    rig: Rig
    movers: tuple[Mover, ...] = ()
    carried: bool = True  # by somebody on foot
    readings: np.ndarray | None = None  # (n, 6) of a real IMU at the rig's rate, which replace the simulated ones
    flaws: frozenset[str] = frozenset()  # those that it always has
    height: float | None = None  # m from the floor to the IMU, on a robot that has wheel odometry
    slips: tuple[tuple[float, float], ...] = ()  # from when to when its wheels spin, s
    furniture: tuple[int, ...] = ()  # those of the surfaces that somebody might move
    first_route: Motion | None = None  # of an earlier visit, along which glass and mirrors were hung
    sizes: Mapping[str, float] = MappingProxyType({})  # of its flaws, as multiples of the usual; 1 if not given
    description: str = ""
    failure: Failure = Failure()


def clear_of(motion: Motion, point: np.ndarray, distance: float) -> bool:
    track = motion.poses(np.arange(0, motion.duration, 0.2))[:, :2, 3]
    return bool(np.linalg.norm(track - point[:2], axis=1).min() > distance)
