"""Scenes of a wheeled robot with a VLP-16."""

from __future__ import annotations

from functools import partial

import numpy as np

from genz_lio.simulation.devices import VLP16, Rig
from genz_lio.simulation.motion import ROVER, follow
from genz_lio.simulation.scene import Scene, clear_of
from genz_lio.simulation.scenes import office
from genz_lio.simulation.shapes import box, crate
from genz_lio.simulation.world import Mover

HEIGHT = 0.6  # m
_ROBOT = partial(Scene, rig=Rig(VLP16), carried=False, height=HEIGHT)


def rover(rng: np.random.Generator) -> Scene:
    """Along three of the office's corridors."""
    corners = [(x, y, HEIGHT) for x, y in ((3, 1), (13, 1), (13, 8), (5, 8))]
    return _ROBOT(office(rng).surfaces, follow(corners, 1.0, ROVER, rng, rounding=0.4), slips=((6.0, 7.0),))


def service_tunnel(rng: np.random.Generator) -> Scene:
    """Across a furnished room, round a corner that hides it, and 100 m along a bare tunnel. The wheels slip midway."""
    corners = [(x, y, HEIGHT) for x, y in ((-4, -13), (0, -9), (0, 0), (102, 0))]
    motion = follow(corners, 1.5, ROVER, rng, rounding=0.5)
    surfaces = [box((-600, -16, 0), (600, 1.2, 2.7))]
    surfaces += [box((side * 1.1, -3, 0), (side * 600, -1.2, 2.7)) for side in (-1, 1)]
    surfaces += [box((side * 7, -16, 0), (side * 7.2, -3, 2.7)) for side in (-1, 1)]
    feet = rng.uniform((-6, -15, 0), (6, -4, 0), (16, 3))
    surfaces += [crate(rng, foot, 0.5, 1.6) for foot in feet if clear_of(motion, foot, 1.6)]
    return _ROBOT(surfaces, motion, slips=((45.0, 46.0),))


def _shifted(places: np.ndarray, period: float, phase: float, times: np.ndarray) -> np.ndarray:
    return places[(times / period + phase).astype(int) % len(places)]


def warehouse(rng: np.random.Generator, hours: float = 1.0) -> Scene:
    """Round and round the aisles of a hall of 60 by 36 m. Each of ten stacks of pallets moves every few minutes."""
    lap = [(x, y, HEIGHT) for x, y in ((3, 3), (57, 3), (57, 13), (3, 13), (3, 23), (57, 23), (57, 33), (1.5, 33))]
    laps = int(np.ceil(hours * 3600 * 1.5 / 270))
    motion = follow([*lap, (1.5, 3, HEIGHT)] * laps, 1.5, ROVER, rng, rounding=0.6)
    surfaces = [box((-1, -1, 0), (61, 37, 6))]
    for y in (8, 18, 28):
        surfaces += [box((x, y - 1.5, 0), (x + rng.uniform(2, 4), y + 1.5, rng.uniform(2, 5))) for x in range(7, 52, 5)]
    stacks = []
    for _ in range(10):
        rows = rng.choice((5.2, 10.8, 15.2, 20.8, 25.2, 30.8), 200)
        places = np.column_stack((rng.uniform(7, 53, 200), rows, np.zeros(200)))
        moves = partial(_shifted, places, rng.uniform(120, 400), rng.random())
        stacks.append(Mover(crate(rng, np.zeros(3), 1.0, 1.8), moves))
    return _ROBOT(surfaces, motion, movers=tuple(stacks))
