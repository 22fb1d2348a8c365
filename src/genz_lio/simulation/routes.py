"""Routes of about two minutes for the back end, among places that look alike. Each is drawn from a seed."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable

import numpy as np

from genz_lio.simulation.devices import MID360, VLP16, XT32, Rig
from genz_lio.simulation.motion import CAR, HANDHELD, ROVER, follow
from genz_lio.simulation.scene import Scene, clear_of
from genz_lio.simulation.shapes import box, bumps, column, crate, sheet, tree

HALF_XT32 = replace(XT32, columns=900)
STEPS, RISE, TREAD = 9, 0.17, 0.28  # of a flight


def _one_of(rng: np.random.Generator, *rigs: Rig) -> Rig:
    return rigs[rng.integers(len(rigs))]


def blocks(rng: np.random.Generator) -> Scene:
    """A drive round two blocks of houses, with a row of like trees, back onto the first street in either direction."""
    x, y = rng.uniform(110, 150), rng.uniform(90, 130)
    last = [(0, y), (0, 0), (0.7 * x, 0)] if rng.random() < 0.5 else [(x, y), (x, 2), (0.2 * x, 2)]
    corners = [(0.1 * x, 0), (2 * x, 0), (2 * x, 2 * y), (x, 2 * y), *([(x, y)] if last[0][0] == 0 else []), *last]
    motion = follow([(*corner, 1.9) for corner in corners], 8.0, CAR, rng, rounding=5, ramp_time=4)
    surfaces = [box((-150, -150, -1), (2 * x + 150, 2 * y + 150, 0))]
    low, high = (-50, -50, 0), (2 * x + 50, 2 * y + 50, 0)
    surfaces += [crate(rng, foot, 5, 13) for foot in rng.uniform(low, high, (500, 3)) if clear_of(motion, foot, 14)]
    cars = [crate(rng, foot, 0.8, 2.5) for foot in rng.uniform(low, high, (500, 3)) if clear_of(motion, foot, 5)]
    like = tree(rng, np.zeros(3))
    feet = [np.array([along, -6, 0]) for along in np.arange(0, 2 * x, 9)]
    surfaces += [*cars, *(like + foot for foot in feet)]
    return Scene(surfaces, motion, _one_of(rng, Rig(VLP16), Rig(HALF_XT32)), carried=False)


def _stairwell(floors: int) -> tuple[list[np.ndarray], np.ndarray]:
    """Flights that double back where x > 0, and the way up them from floor to floor, which begins at y = -0.6."""
    run, half, surfaces, path = STEPS * TREAD, STEPS * RISE, [], []
    for z in np.arange(floors - 1) * 2 * half:
        for k in range(STEPS):
            near, far, height = k * TREAD, (k + 1) * TREAD, z + (k + 1) * RISE
            surfaces.append(box((near, -1.2, height - 0.3), (far, -0.05, height)))
            surfaces.append(box((run - far, 0.05, height + half - 0.3), (run - near, 1.2, height + half)))
        surfaces.append(box((run, -1.2, z + half - 0.2), (run + 1.3, 1.2, z + half)))
        path += [(-0.7, -0.6, z), (0, -0.6, z), (run, -0.6, z + half), (run + 0.6, -0.6, z + half)]
        path += [(run + 0.6, 0.6, z + half), (run, 0.6, z + half), (0, 0.6, z + 2 * half), (-0.7, 0.6, z + 2 * half)]
    return surfaces, np.array(path)


def floors(rng: np.random.Generator) -> Scene:
    """Along a corridor, up one stairwell, back along a like corridor, down the other, and along the first again."""
    length, count, storey = rng.uniform(22, 30), int(rng.integers(2, 4)), 2 * STEPS * RISE
    end, turned = STEPS * TREAD + 1.3, np.array([-1, -1, 1])
    like = [box((0, -1.2, storey - 0.2), (length, 1.2, storey))]
    for x in np.arange(2.5, length - 2, 3.0):  # the same on every floor
        wall, depth, top = rng.choice((-1.2, 1.2)), rng.uniform(0.15, 0.4), rng.uniform(1, 2.6)
        like.append(box((x, wall - depth, 0), (x + rng.uniform(0.3, 1.2), wall + depth, top)))
    stairs, way = _stairwell(count)
    shift, up = np.array([length, 0, 0]), np.array([0, 0, storey])
    surfaces = [box((-end, -1.2, 0), (length + end, 1.2, count * storey - 0.2))]
    surfaces += [part + number * up for number in range(count) for part in like]
    surfaces += [part + shift for part in stairs] + [part * turned for part in stairs]
    climb, descent, top = way + shift, (way * turned)[::-1], (count - 1) * storey
    corridor = [(length - 2, 0, top), (2, 0, top)]
    path = np.vstack(([(3, 0, 0), (length - 2, 0, 0)], climb, corridor, descent, [(2, 0, 0), (0.7 * length, 0, 0)]))
    motion = follow(path + np.array([0, 0, 1.4]), 0.9, HANDHELD, rng, rounding=0.2)
    return Scene(surfaces, motion, _one_of(rng, Rig(HALF_XT32), Rig(MID360)))


def ring(rng: np.random.Generator) -> Scene:
    """Once round a rough tunnel and a fifth more. A twelfth of it is smooth."""
    radius, width = rng.uniform(22, 28), rng.uniform(1.8, 2.6)
    angles, around = np.linspace(0, 2 * np.pi, 700), np.linspace(0, 2 * np.pi, 40)
    out = np.column_stack((np.cos(angles), np.sin(angles), 0 * angles))
    outward = out[:, None] * np.cos(around)[:, None] + np.outer(np.sin(around), (0, 0, 1))
    smooth = radius * out[:, None] + width * (outward + np.array([0, 0, 0.5]))
    roughness = np.clip(np.abs(angles - rng.uniform(2.5, 4.5)) * 8 - 2, 0, 1)[:, None]
    relief = (bumps(rng, 5, 0.15)(smooth) + bumps(rng, 1.5, 0.06)(smooth)) * roughness
    tube = smooth + relief[..., None] * outward
    tube[..., 2] = np.maximum(tube[..., 2], relief / 5)
    walked = np.linspace(0, 2.4 * np.pi, 200)
    path = np.column_stack((radius * np.cos(walked), radius * np.sin(walked), np.full(200, 1.4)))
    return Scene(
        [sheet(tube)], follow(path, 1.6, HANDHELD, rng, rounding=0.5), _one_of(rng, Rig(VLP16), Rig(HALF_XT32))
    )


def aisles(rng: np.random.Generator) -> Scene:
    """A robot goes up and down aisles that are all the same, and never comes back."""
    length, pitch, count = rng.uniform(20, 26), rng.uniform(3.2, 4), 6
    like = [box((0, 1.2, 0), (length, pitch - 1.2, 4))]
    for x in np.arange(0, length - 1, 2.5):
        like += [column((x, side, 0), 0.08, 4) for side in (1.1, pitch - 1.1)]
        like.append(
            box((x + 0.4, rng.uniform(0.8, 1.1), 0), (x + 1.6, pitch - rng.uniform(0.8, 1.1), rng.uniform(1, 3)))
        )
    surfaces = [box((-3, -2 * pitch, 0), (length + 3, (count + 1) * pitch, 5))]
    surfaces += [part + np.array([0, number * pitch, 0]) for number in range(-2, count + 1) for part in like]
    path = [(x, number * pitch, 0.7) for number in range(count) for x in (-1.5, length + 1.5)[:: (-1) ** number]]
    motion = follow(path, 1.5, ROVER, rng, rounding=0.5)
    return Scene(surfaces, motion, _one_of(rng, Rig(VLP16), Rig(MID360)), carried=False)


def yard(rng: np.random.Generator, day: int = 1) -> Scene:
    """A walk among sheds. The second day goes the other way from elsewhere, with a fifth of the crates moved."""
    half = rng.uniform(14, 20, 2)
    square = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * half
    ways = square, np.vstack(((half * (2, 0.2)), square[[2, 1]] + 0.8, (-0.5, -1) * half + 0.8))
    first, second = (follow(np.insert(way, 2, 1.4, axis=1), 1.5, HANDHELD, rng, rounding=1.5) for way in ways)

    def feet(count: int, clearance: float) -> list[np.ndarray]:
        drawn = rng.uniform((-55, -45, 0), (65, 45, 0), (count, 3))
        return [foot for foot in drawn if clear_of(first, foot, clearance) and clear_of(second, foot, clearance)]

    surfaces = [box((-100, -100, -1), (100, 100, 0)), *(crate(rng, foot, 3, 7) for foot in feet(70, 6))]
    crates = [crate(rng, foot, 0.5, 1.5) for foot in feet(200, 2.5)]
    rig = _one_of(rng, Rig(VLP16), Rig(HALF_XT32))
    if day == 1:
        return Scene(surfaces + crates, first, rig)
    crates[::5] = [part + np.append(rng.uniform(-1, 1, 2), 0) for part in crates[::5]]
    return Scene(surfaces + crates, second, rig, first_route=first)


ROUTES: dict[str, Callable[[np.random.Generator], Scene]] = {
    "blocks": blocks,
    "floors": floors,
    "ring": ring,
    "aisles": aisles,
    "yard": yard,
    "yard-again": lambda rng: yard(rng, day=2),
}
