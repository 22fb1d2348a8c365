"""Stretches of a route, each of a kind of place and drawn at random.

A stretch lies where x > 0. Its path begins on the floor at the origin, heading along x, and is at least as long as
asked. A confined stretch has a front wall with a door, so any two can be joined back to back.
"""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np

from genz_lio.simulation.motion import ease
from genz_lio.simulation.shapes import box, bumps, crate, foliage, sheet, terrain, tree

HEADROOM = 0.3  # m above the sensor, at least
OUTSKIRTS = 100.0  # m of an open place beside and beyond the path


class Stretch(NamedTuple):
    surfaces: list[np.ndarray]
    path: np.ndarray  # (n, 3)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _wall(x: float, y: float, width: float, height: float) -> list[np.ndarray]:
    """Across the x axis, with a door of the given size whose middle is at `y`."""
    left, right = y + width / 2, y - width / 2
    parts = ((-25, 0), (right, 12)), ((left, 0), (25, 12)), ((right, height), (left, 12))
    return [box((x, *low), (x + 0.1, *high)) for low, high in parts]


def passage(rng: np.random.Generator, length: float, height: float) -> Stretch:
    """0.8 to 3 m wide, with right-angled bends, and with something on a wall every 0.7 to 10 m."""
    width, top = log_uniform(rng, 0.8, 3), rng.uniform(max(height + HEADROOM, 1.7), 3)
    legs = [np.array([width + rng.uniform(2, 10), 0, 0])]
    while np.abs(legs).sum() < length:
        heading = np.array([1, 0, 0] if legs[-1][1] else [0, rng.choice((-1, 1)), 0])
        legs.append((width + rng.uniform(2, 10)) * heading)
    legs[-1] = legs[-1] * log_uniform(rng, 1.3, 5)
    path = np.cumsum([np.zeros(3), *legs], axis=0)
    lefts = np.cross([0, 0, 1], np.sign(legs))
    mitres = np.vstack((lefts[:1], lefts[:-1] + lefts[1:], lefts[-1:])) * width / 2
    up = np.array([0, 0, top])
    rings = np.stack((path + mitres, path + mitres + up, path - mitres + up, path - mitres, path + mitres), axis=1)
    surfaces = [sheet(np.concatenate((rings, 0 * rings[-1:] + path[-1]))), *_wall(0, 0, width, top)]
    spacing = log_uniform(rng, 0.7, 10)
    for start, leg, left in zip(path, legs, lefts):
        metres = np.abs(leg).sum()
        for along in rng.uniform(0.7 * width, metres - 0.7 * width, rng.poisson(metres / spacing)):  # off the bends
            foot = start + along / metres * leg + rng.choice((-0.5, 0.5)) * width * left
            depth, (low, high) = rng.uniform(0.05, 0.15 * width), np.sort(rng.uniform(-0.5 * top, 1.5 * top, 2))
            surfaces.append(box(foot + np.array([-depth, -depth, low]), foot + np.array([depth, depth, high])))
    return Stretch(surfaces, path)


def stairs(rng: np.random.Generator, length: float, height: float) -> Stretch:
    """Flights that double back, 0.9 to 1.8 m wide and 20° to 45° steep."""
    width, rise, steps = rng.uniform(0.9, 1.8), rng.uniform(0.15, 0.2), int(rng.integers(8, 13))
    tread = rise / np.tan(np.radians(rng.uniform(20, 45)))
    near, far, lane, flight = width, width + steps * tread, width + 0.1, steps * rise
    flights = int(length / (far - near)) + 2
    low, high = np.array([-1, -width / 2, 0]), np.array([far + width, lane + width / 2, flights * flight + 2.5])
    shaft = box(low, high)
    shaft[..., 0] = np.maximum(shaft[..., 0], 0)
    surfaces = [shaft[shaft[..., 0].any(axis=1)], *_wall(0, 0, width, 2.1)]  # open to the front wall
    if rng.random() < 0.5:
        surfaces.append(box((near, width / 2, 0), (far, lane - width / 2, high[2])))
    path = [(0.0, 0.0, 0.0)]
    for number in range(flights):
        first, last, y, way = (far, near, lane, -1) if number % 2 else (near, far, 0, 1)
        for step in range(steps):
            x, z = first + way * step * tread, number * flight + (step + 1) * rise
            surfaces.append(box((x, y - width / 2, z - 0.3), (x + way * tread, y + width / 2, z)))
        surfaces.append(box((last, low[1], z - 0.2), (last + way * width, high[1], z)))
        turn = last + way * width / 2
        path += [(first, y, z - flight), (last, y, z), (turn, y, z), (turn, lane - y, z)]
    return Stretch(surfaces, np.array(path))


def rooms(rng: np.random.Generator, length: float, height: float) -> Stretch:
    """One after another, 3 to 15 m across, bare or furnished."""
    x, y, path, surfaces = 0.0, 0.0, [(0.0, 0.0, 0.0)], _wall(0, 0, 1, 2.1)
    while x < length:
        depth, width, top = log_uniform(rng, 3, 15), log_uniform(rng, 3, 15), rng.uniform(2.4, 5)
        right = y - rng.uniform(0.8, width - 0.8)
        left, door = right + width, right + rng.uniform(0.8, width - 0.8)
        ring = [(right, 0), (right, top), (left, top), (left, 0), (right, 0)]
        surfaces += [sheet(np.array([[(end, *corner) for corner in ring] for end in (x, x + depth)]))]
        surfaces += _wall(x + depth, door, 1, 2.1)
        path += [(x + 0.8, y, 0), (x + depth - 0.8, door, 0), (x + depth, door, 0)]
        feet = rng.uniform((x + 0.8, right, 0), (x + depth - 0.8, left, 0), (rng.integers(int(depth * width / 3)), 3))
        surfaces += [crate(rng, foot, 0.3, 1.2) for foot in _clear(feet, np.array(path), 1.2)]
        x, y = x + depth, door
    return Stretch(surfaces, np.array(path))


def _winding(rng: np.random.Generator, xs: np.ndarray, wavelength: float) -> np.ndarray:
    sideways = rng.uniform(-0.08, 0.08) * wavelength * (1 - np.cos(2 * np.pi * xs / wavelength))
    return np.column_stack((xs, sideways, 0 * xs))


def tunnel(rng: np.random.Generator, length: float, height: float) -> Stretch:
    """A winding tube with a flat floor, from nearly smooth to as rough as a cave."""
    radius = max(height, 1) * log_uniform(rng, 1.2, 3)
    path = _winding(rng, np.arange(0, length + 25 * radius, radius / 8), rng.uniform(15, 50) * radius)
    around = np.linspace(0, 2 * np.pi, 50)
    outward = np.column_stack((0 * around, np.cos(around), np.sin(around)))
    smooth, rough = path[:, None] + radius * (outward + np.array([0, 0, 0.5])), log_uniform(rng, 0.01, 0.08) * radius
    relief = bumps(rng, 3 * radius, rough)(smooth) + bumps(rng, 0.7 * radius, rough / 2)(smooth)
    tube = smooth + relief[..., None] * outward
    tube[..., 2] = np.maximum(tube[..., 2], relief / 5)
    return Stretch([sheet(tube), *_wall(0, 0, 1.2 * radius, 1.3 * radius)], path)


def _clear(feet: np.ndarray, path: np.ndarray, distance: float) -> np.ndarray:
    """Those of (n, 3) places that are further than `distance` to the side of a path that advances along x."""
    xs = np.linspace(0, path[-1, 0], 400)
    apart = np.hypot(feet[:, :1] - xs, feet[:, 1:2] - np.interp(xs, path[:, 0], path[:, 1]))
    return feet[apart.min(axis=1) > distance]


def _open_ground(rng: np.random.Generator, length: float, tufts: float) -> tuple[Stretch, Callable[..., np.ndarray]]:
    """Also gives `scatter(area, clearance)`: places on the ground, one for each `area` m², clear of the path."""
    end, hills, rough = length + OUTSKIRTS, bumps(rng, 150, rng.uniform(0, 1.5)), bumps(rng, 3, tufts)
    path = _winding(rng, np.arange(0, length + 2, 0.5), rng.uniform(1, 3) * (length + 20))

    def level(points: np.ndarray) -> np.ndarray:
        return hills(points) * ease(points[..., 0] / 60)

    def scatter(area: float, clearance: float) -> np.ndarray:
        feet = _clear(rng.uniform((clearance, -60, 0), (end, 60, 0), (int(120 * end / area), 3)), path, clearance)
        return feet + np.outer(level(feet) - 0.1, [0, 0, 1])

    ground = terrain(np.arange(0, end), np.arange(-OUTSKIRTS, OUTSKIRTS), lambda points: level(points) + rough(points))
    return Stretch([ground], path + np.outer(level(path), [0, 0, 1])), scatter


def street(rng: np.random.Generator, length: float, height: float) -> Stretch:
    """Houses, and things the size of cars, from a town to a few farms."""
    (surfaces, path), scatter = _open_ground(rng, length, 0.003)
    area = log_uniform(rng, 150, 1500)
    surfaces += [crate(rng, foot, 4, 13) for foot in scatter(area, 12)]
    return Stretch(surfaces + [crate(rng, foot, 0.4, 2.5) for foot in scatter(area, 3.5)], path)


def vegetation(rng: np.random.Generator, length: float, height: float) -> Stretch:
    """Rough grass with trees and bushes, from a wood to a field."""
    (surfaces, path), scatter = _open_ground(rng, length, 0.03)
    area = log_uniform(rng, 100, 2000)
    surfaces += [tree(rng, foot) for foot in scatter(area, 4.5)]
    return Stretch(surfaces + [foliage(rng, foot, rng.uniform(0.5, 1.5)) for foot in scatter(area, 3)], path)


def water(rng: np.random.Generator, length: float, height: float) -> Stretch:
    """A channel 12 to 50 m wide, which returns nothing, between overgrown banks."""
    xs, half, rough = np.arange(0, length + OUTSKIRTS), log_uniform(rng, 6, 25), bumps(rng, 9, 0.08)

    def bank(points: np.ndarray) -> np.ndarray:
        return np.minimum((np.abs(points[..., 1]) - half) * 0.4, 1.0) + rough(points)

    surfaces = [terrain(xs, side * np.arange(half, half + 18), bank) for side in (-1, 1)]
    for x in rng.uniform(3, xs[-1], int(xs[-1] * rng.uniform(0.2, 0.8))):
        radius = rng.uniform(0.7, 2.5)
        surfaces.append(foliage(rng, (x, rng.choice((-1, 1)) * (half + rng.uniform(2, 14)), 1 + 0.7 * radius), radius))
    return Stretch(surfaces, np.array([(0, 0, 0), (length + 1, 0, 0)]))
