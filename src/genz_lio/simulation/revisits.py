"""A scene on the next day: the same place by the same seed, another route, and a fifth of the furniture moved."""

from __future__ import annotations

import numpy as np

from genz_lio.simulation import scenes
from genz_lio.simulation.motion import CAR, HANDHELD, Motion, follow
from genz_lio.simulation.scene import Scene

STREET = 1000.0  # m


def _revisited(scene: Scene, motion: Motion, shift: tuple[float, float], rng: np.random.Generator) -> Scene:
    """Each piece that is moved goes up to `shift` metres along x and y, and at least half that."""
    surfaces = list(scene.surfaces)
    for number in rng.permutation(np.array(scene.furniture, int))[: len(scene.furniture) // 5]:
        surfaces[number] = surfaces[number] + np.append(rng.uniform(0.5, 1, 2) * rng.choice((-1, 1), 2) * shift, 0)
    return scene._replace(surfaces=surfaces, motion=motion, first_route=scene.motion)


def office(rng: np.random.Generator) -> Scene:
    """The other way round, from the far side, and held lower."""
    corners = [(x, y, 1.1) for x, y in ((6, 8.3), (12.7, 8.3), (12.7, 0.7), (1.3, 0.7), (1.3, 8.3), (5, 8.3))]
    scene = scenes.office(rng)
    return _revisited(scene, follow(corners, 1.1, HANDHELD, rng, rounding=0.4), (1.0, 0.8), rng)


def stairwell(rng: np.random.Generator) -> Scene:
    """Down from the top. It has no furniture."""
    scene = scenes.stairwell(rng)
    path = scene.motion.poses(np.arange(scene.motion.duration - 0.1, 3, -1.0))[:, :3, 3] - (0, 0, 0.1)
    return _revisited(scene, follow(path, 0.7, HANDHELD, rng, rounding=0.1), (0.0, 0.0), rng)


def street(rng: np.random.Generator) -> Scene:
    """Back along the other lane."""
    scene, xs = scenes.road(rng, STREET), np.arange(STREET - 10, 0, -10.0)
    path = np.column_stack((xs, 40 * np.sin(xs / 150) + 3, np.full(len(xs), 1.9)))
    return _revisited(scene, follow(path, 11.0, CAR, rng, rounding=10, moving=True), (4.0, 0.5), rng)
