"""Scenes in which nothing but the rig moves: surfaces, a motion through them and a rig, all drawn from a seed."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.geometry import rigid
from genz_lio.recordings.trajectory import Trajectory
from genz_lio.simulation.devices import AVIA, HILTI_RIG, MID360, OS128, PERIOD, VLP16, Imu, Rig
from genz_lio.simulation.motion import BOAT, CAR, DRONE, HANDHELD, RUNNING, TROT, Motion, follow, with_footfalls
from genz_lio.simulation.scene import Scene, clear_of
from genz_lio.simulation.shapes import box, bumps, crate, foliage, sheet, terrain, tree


def passage(rng: np.random.Generator) -> Scene:
    """From a yard through a roofed passage 1 m wide, round a right angle, and out into another yard."""
    motion = follow([(-10, -3, 1.4), (-3, 0, 1.4), (8, 0, 1.4), (8, 10, 1.4), (12, 15, 1.4)], 1.1, HANDHELD, rng)
    surfaces = [
        box((-22, -14, -1), (26, 26, 0)),
        box((0, -14, 0), (26, -0.5, 5)),
        box((0, 0.5, 0), (7.5, 7, 5)),
        box((8.5, -0.5, 0), (26, 7, 5)),
        box((0, -0.5, 2.4), (8.5, 7, 5)),
        box((-0.3, 7, 0), (0, 26, 4)),
        box((-23, -14, 0), (-22, 14, 6)),
        box((-22, -15, 0), (0, -14, 3)),
        box((-22, 14, 0), (0, 15, 4)),
        box((0, 26, 0), (26, 27, 7)),
        box((26, 7, 0), (27, 26, 3)),
    ]
    for low, high in (((-20, -12, 0), (-3, 12, 0)), ((2, 10, 0), (24, 24, 0))):
        surfaces += [
            crate(rng, foot, 0.6, 2.5) for foot in rng.uniform(low, high, (14, 3)) if clear_of(motion, foot, 2.5)
        ]
    return Scene(surfaces, motion, Rig(VLP16))


def stairwell(rng: np.random.Generator) -> Scene:
    """Three floors of flights 1 m wide on either side of a 10 cm wall."""
    steps, rise, tread, floors = 9, 0.165, 0.28, 3
    run, half = steps * tread, steps * rise
    top = 2 * half * floors + 2.7
    surfaces = [box((-1.3, -1.05, 0), (run + 1.2, 1.05, top)), box((0, -0.05, 0), (run, 0.05, top))]
    path = [(-0.8, -0.55, 1.3)]
    for z in np.arange(floors) * 2 * half:
        for k in range(steps):
            near, far, height = k * tread, (k + 1) * tread, z + (k + 1) * rise
            surfaces.append(box((near, -1.05, height - 0.3), (far, -0.05, height)))
            surfaces.append(box((run - far, 0.05, height + half - 0.3), (run - near, 1.05, height + half)))
        surfaces.append(box((run, -1.05, z + half - 0.2), (run + 1.2, 1.05, z + half)))
        surfaces.append(box((-1.3, -1.05, z + 2 * half - 0.2), (0, 1.05, z + 2 * half)))
        low, middle, high = z + 1.3, z + half + 1.3, z + 2 * half + 1.3
        path += [(-0.1, -0.55, low), (run, -0.55, middle), (run + 0.6, -0.55, middle), (run + 0.6, 0.55, middle)]
        path += [(run, 0.55, middle), (0, 0.55, high), (-0.65, 0.55, high), (-0.65, -0.55, high)]
    return Scene(surfaces, follow(path, 0.65, HANDHELD, rng, rounding=0.2), HILTI_RIG)


def waterway(rng: np.random.Generator, moving: bool = False) -> Scene:
    """A channel 45 m wide. The water returns nothing; the banks are low and overgrown."""
    xs, rough, surfaces = np.arange(-110, 230, 1.0), bumps(rng, 9, 0.08), []
    for side in (-1, 1):
        ys = side * np.arange(22.5, 40, 0.75)
        surfaces.append(terrain(xs, ys, lambda p: np.minimum((np.abs(p[..., 1]) - 22.5) * 0.4, 1.0) + rough(p)))
        for x in rng.uniform(xs[0], xs[-1], 130):
            radius = rng.uniform(0.7, 2.5)
            surfaces.append(foliage(rng, (x, side * rng.uniform(25, 36), 1 + 0.7 * radius), radius))
    path = [(0, 0, 1.6), (30, 3, 1.6), (70, -3, 1.6), (115, 1, 1.6)]
    return Scene(surfaces, follow(path, 3.0, BOAT, rng, rounding=5, moving=moving), Rig(VLP16), carried=False)


def corridor(rng: np.random.Generator, features: bool = True) -> Scene:
    """60 m of corridor, with a small box on a wall every 5 m."""
    length = 60 if features else 600
    surfaces = [box((-2 if features else -length, -1.1, 0), (length, 1.1, 2.7))]
    for x in range(3, 60, 5) if features else ():
        wall, z = rng.choice((-1.1, 1.1)), rng.uniform(0.3, 1.8)
        surfaces.append(box((x, wall - 0.15, z), (x + 0.3, wall + 0.15, z + 0.5)))
    return Scene(surfaces, follow([(0, 0, 1.4), (54, 0, 1.4)], 1.4, HANDHELD, rng), Rig(AVIA if features else VLP16))


def cave(rng: np.random.Generator, moving: bool = False) -> Scene:
    """A winding, rough tube that opens from 2.5 m to 14 m across and narrows again."""
    xs, around = np.arange(-15, 65, 0.2), np.linspace(0, 2 * np.pi, 120)
    axis = np.column_stack((xs, 3 * np.sin(xs / 7 + rng.uniform(0, 6)), 0.8 * np.sin(xs / 9)))
    radius = (1.25 + 5.75 * np.exp(-(((xs - 23) / 8) ** 2)))[:, None]
    outward = np.column_stack((np.zeros(120), np.cos(around), 0.85 * np.sin(around)))
    smooth = axis[:, None] + radius[..., None] * outward
    relief = bumps(rng, 4, 0.07)(smooth) * radius + bumps(rng, 1.0, 0.04)(smooth)
    path = axis[(xs >= 0) & (xs < 43)][::5]
    motion = follow(path, 1.2, HANDHELD, rng, rounding=0.8, moving=moving)
    return Scene([sheet(smooth + relief[..., None] * outward)], motion, Rig(VLP16))


def field(rng: np.random.Generator, period: float = PERIOD) -> Scene:
    """A run over gently rolling grass, 30 m or more from any tree, with a sweep every `period` seconds."""
    hills, tufts = bumps(rng, 60, 0.2), bumps(rng, 2, 0.015)
    path = np.array([(-32, -8, 0), (-5, 8, 0), (18, 4, 0), (30, -16, 0)], float)
    path = np.concatenate([np.linspace(a, b, 10, endpoint=False) for a, b in zip(path, path[1:])] + [path[-1:]])
    path[:, 2] = hills(path) + 1.7
    motion = follow(path, 3.2, RUNNING, rng, rounding=2)
    ground = np.arange(-150, 150, 0.6)
    surfaces = [terrain(ground, ground, lambda p: hills(p) + tufts(p))]
    feet = rng.uniform((-95, -80, 0), (95, 80, 0), (110, 3))
    feet[:, 2] = hills(feet)
    trees = [tree(rng, foot) for foot in feet if clear_of(motion, foot, 30)]
    return Scene(surfaces + trees, motion, Rig(replace(OS128, period=period)))


def rooms(rng: np.random.Generator, recorded: Trajectory) -> Scene:
    """Rooms built round the first 45 s of a recorded motion of the HILTI 2022 rig's IMU."""
    times = recorded.times - recorded.times[0]
    poses = recorded.poses[times <= 45]
    motion = Motion(times[: len(poses)], poses[:, :3, 3], Rotation.from_matrix(poses[:, :3, :3]))
    low, high = poses[:, :3, 3].min(axis=0) - np.array([4, 4, 1.0]), poses[:, :3, 3].max(axis=0) + np.array([4, 4, 1.2])
    surfaces = [box(low, high)]
    for along, across in ((0, 1), (1, 0)):
        for line in np.arange(low[across] + rng.uniform(2, 4), high[across], 5.0):
            for start in np.arange(low[along], high[along], 0.5):
                first, second = low.copy(), high.copy()
                first[[along, across]], second[[along, across]] = (start, line), (start + 0.5, line + 0.15)
                if clear_of(motion, (first + second) / 2, 0.9):
                    surfaces.append(box(first, second))
    feet = rng.uniform(low, (*high[:2], low[2]), (int(np.prod((high - low)[:2]) / 12), 3))
    surfaces += [crate(rng, foot, 0.4, 1.3) for foot in feet if clear_of(motion, foot, 1.5)]
    return Scene(surfaces, motion, replace(HILTI_RIG, rig_from_imu=np.eye(3)))


def road(rng: np.random.Generator, length: float = 10500.0) -> Scene:
    """A drive at 12 m/s down a winding street that never comes back."""
    xs = np.arange(0, length, 10.0)
    path = np.column_stack((xs, 40 * np.sin(xs / 150), np.full(len(xs), 1.9)))
    surfaces = [box((-200, -200, -1), (length + 200, 200, 0))]
    for x in np.arange(-100, length + 100, 6.0):
        for side in (-1, 1):
            foot = np.array([x, 40 * np.sin(x / 150), 0])
            surfaces.append(crate(rng, foot + np.array([0, side * rng.uniform(18, 45), 0]), 4, 13))
            surfaces.append(crate(rng, foot + np.array([0, side * rng.uniform(6, 12), 0]), 0.4, 2.2))
    motion, small = follow(path, 12.0, CAR, rng, rounding=10, moving=True), tuple(range(2, len(surfaces), 2))
    return Scene(surfaces, motion, Rig(VLP16), carried=False, height=1.9, furniture=small)


def aerial(rng: np.random.Generator) -> Scene:
    """An Avia looks down from 100 m, at 8 m/s over rolling fields with a few houses and trees."""
    hills, xs = bumps(rng, 120, 1.5), np.arange(-110, 290, 2.0)
    feet = rng.uniform((-80, -80, 0), (260, 80, 0), (90, 3))
    feet[:, 2] = hills(feet) - 0.3
    surfaces = [terrain(xs, xs - 90, hills), *(crate(rng, foot, 5, 12) for foot in feet[:20])]
    motion = follow([(0, 0, 100), (80, 0, 100), (160, 15, 100)], 8.0, DRONE, rng, rounding=10, ramp_time=5)
    down = rigid(Rotation.from_euler("y", 90, degrees=True).as_matrix(), [0.05, 0, -0.1])
    return Scene(surfaces + [tree(rng, foot) for foot in feet[20:]], motion, Rig(AVIA, Imu(), down), carried=False)


def office(rng: np.random.Generator) -> Scene:
    """Once round a floor's ring of corridors, past the open doors of furnished rooms, with a Mid-360."""
    corners = [(3, 1, 1.3), (13, 1, 1.3), (13, 8, 1.3), (1, 8, 1.3), (1, 1, 1.3), (4, 1, 1.3)]
    surfaces = [box((0, -4, 0), (14, 13, 2.7)), box((2, 2, 0), (12, 7, 2.7))]
    furniture = []
    for wall, back in ((-0.06, -4), (9.06, 13)):
        for x in np.arange(0, 14, 3.5):
            door = x + rng.uniform(0.3, 2.2)
            for first, last, sill in ((x, door, 0), (door, door + 0.9, 2.05), (door + 0.9, x + 3.5, 0)):
                surfaces.append(box((first, wall - 0.06, sill), (last, wall + 0.06, 2.7)))
            surfaces.append(box((x - 0.06, wall, 0), (x + 0.06, back, 2.7)))
            for depth in rng.uniform(0.3, 0.9, 4):
                foot = np.array([x + rng.uniform(0.6, 2.9), wall + depth * (back - wall), 0])
                furniture.append(len(surfaces))
                surfaces.append(crate(rng, foot, 0.4, 1.5))
    return Scene(surfaces, follow(corners, 1.3, HANDHELD, rng, rounding=0.4), Rig(MID360), furniture=tuple(furniture))


def legged(rng: np.random.Generator) -> Scene:
    """A robot trots through the office, with a VLP-16 half a metre above the floor."""
    motion = follow([(3, 1, 0.5), (13, 1, 0.5), (13, 8, 0.5), (8, 8, 0.5)], 1.0, TROT, rng, rounding=0.4)
    return Scene(
        office(rng).surfaces, with_footfalls(motion, TROT.frequency, rng), Rig(VLP16), carried=False, height=0.5
    )
