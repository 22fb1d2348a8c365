"""Scenes in which much of what the LiDAR sees moves with it."""

from __future__ import annotations

from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.simulation.devices import MID360, VLP16, Rig
from genz_lio.simulation.motion import CAR, HANDHELD, REST, Motion, ease, follow, interpolated, waves
from genz_lio.simulation.scene import Scene
from genz_lio.simulation.shapes import box, column, crate, tree
from genz_lio.simulation.world import Mover


def traffic(rng: np.random.Generator, moving: bool = False) -> Scene:
    """12 m/s between low barriers, with a pole and a tree every 30 m. Lorries keep pace on both sides and ahead."""
    surfaces = [box((-150, -120, -1), (400, 120, 0))]
    for side in (-1, 1):
        surfaces.append(box((-150, 7 * side - 0.15, 0), (400, 7 * side + 0.15, 0.8)))
        for x in np.arange(-140, 390, 30.0):
            surfaces.append(column((x + rng.uniform(-2, 2), 8 * side, 0), 0.12, 8))
            surfaces.append(tree(rng, np.array([x + rng.uniform(8, 22), side * rng.uniform(12, 20), 0])))
    motion = follow([(0, 0, 1.9), (220, 0, 1.9)], 12.0, CAR, rng, rounding=10, moving=moving, ramp_time=6)
    times = np.arange(0, motion.duration, 0.02)
    along, lorry, movers = motion.poses(times)[:, :3, 3] * [1, 0, 0], box((-6, -1.25, 0.4), (6, 1.25, 3.8)), []
    for place in ((rng.uniform(-3, 3), 3.6, 0), (rng.uniform(-3, 3), -3.6, 0), (rng.uniform(16, 20), 0, 0)):
        weave = waves(rng, times, 0.08) * [0.3, 0.08, 0] * np.minimum(along[:, :1] / 30, 1)
        movers.append(Mover(lorry, partial(interpolated, times, along + place + weave)))
    return Scene(surfaces, motion, Rig(VLP16), tuple(movers), carried=False, height=1.9)


def lift(rng: np.random.Generator) -> Scene:
    """From a lobby into a lift, whose door closes; 6 m up in 8 s; and out backwards. A Mid-360 sees the ceiling."""
    times = np.arange(0, 26, 0.02)
    rise = np.outer(6 * ease((times - 10) / 8), [0, 0, 1])
    walked = 5 * (ease((times - REST) / 6) - ease((times - 20) / 6))
    effort = 0.2 * ease(times - REST) + 0.8 * np.abs(np.gradient(walked, times)) / 1.6
    angles = np.radians(HANDHELD.sway * waves(rng, times, 0.3) + HANDHELD.shake * waves(rng, times, 1.8))
    bounce = 0.02 * waves(rng, times, 1.2) * effort[:, None]
    positions = np.outer(walked, [1, 0, 0]) + np.array([-3.7, 0, 1.3]) + rise + bounce
    surfaces = []
    for z in (0, 6):
        sides: list[tuple] = [
            ((-0.2, -5, 0), (0, -0.6, 3)),
            ((-0.2, 0.6, 0), (0, 4, 3)),
            ((-0.2, -0.6, 2.1), (0, 0.6, 3)),
        ]
        sides += [((-9, -5, -0.2), (0, 4, 0)), ((-9, -5, 3), (0, 4, 3.2)), ((-9.2, -5, 0), (-9, 4, 3))]
        sides += [((-9, -5.2, 0), (0, -5, 3)), ((-9, 4, 0), (0, 4.2, 3))]
        surfaces += [box(*corners) + np.array([0, 0, z]) for corners in sides]
        surfaces += [crate(rng, foot, 0.5, 1.8) for foot in rng.uniform((-8, -4.5, z), (-1, -2.5, z), (4, 3))]
    walls: list[tuple] = [((0, -1, -0.1), (2.2, 1, 0)), ((0, -1, 2.3), (2.2, 1, 2.4)), ((2.2, -1, 0), (2.3, 1, 2.3))]
    walls += [((0, -1.1, 0), (2.2, -1, 2.3)), ((0, 1, 0), (2.2, 1.1, 2.3))]
    cabin = Mover(np.concatenate([box(*corners) for corners in walls]), partial(interpolated, times, rise))
    ajar = np.outer(2 - 2 * ease((times - 7.5) / 2) + 2 * ease((times - 18.5) / 2), [0, 1, 0])
    door = Mover(box((0.01, -1, 0), (0.05, 1, 2.3)), partial(interpolated, times, rise + ajar))
    motion = Motion(times, positions, Rotation.from_euler("xyz", angles * effort[:, None]))
    return Scene(surfaces, motion, Rig(MID360), (cabin, door))
