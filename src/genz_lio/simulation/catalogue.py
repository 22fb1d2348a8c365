"""The scenes by name."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Callable

import numpy as np

from genz_lio.config.fields import suggestion
from genz_lio.errors import InputError
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.simulation import brisk_scenes, moving_scenes, revisits, robot_scenes, routes, scenes, situations
from genz_lio.simulation.scene import Scene

SCENES: dict[str, Callable[[np.random.Generator], Scene]] = {
    "passage": scenes.passage,
    "stairwell": scenes.stairwell,
    "waterway": scenes.waterway,
    "waterway-moving": partial(scenes.waterway, moving=True),
    "corridor": scenes.corridor,
    "cave": scenes.cave,
    "cave-moving": partial(scenes.cave, moving=True),
    "field": scenes.field,
    "field-20hz": partial(scenes.field, period=0.05),
    "tunnel": partial(scenes.corridor, features=False),
    "road": scenes.road,
    "long-road": partial(scenes.road, length=100_500.0),
    "office": scenes.office,
    "legged": scenes.legged,
    "aerial": scenes.aerial,
    "dust": lambda rng: scenes.passage(rng)._replace(flaws=frozenset({"dust"})),
    "traffic": moving_scenes.traffic,
    "traffic-moving": partial(moving_scenes.traffic, moving=True),
    "lift": moving_scenes.lift,
    "rover": robot_scenes.rover,
    "service-tunnel": robot_scenes.service_tunnel,
    "warehouse": robot_scenes.warehouse,
    "street": partial(scenes.road, length=revisits.STREET),
    "street-again": revisits.street,
    "office-again": revisits.office,
    "stairwell-again": revisits.stairwell,
    **routes.ROUTES,
    "swing": brisk_scenes.swing,
    "trial": situations.situation,
    "failing-trial": situations.failing_situation,
}


def named_scene(name: str, seed: int, motion: Path | None) -> Scene:
    """`motion` is the recorded motion, for the scenes that follow one."""
    rng, recorded = np.random.default_rng(seed), ["rooms", *brisk_scenes.TRIALS]
    if name in SCENES:
        return SCENES[name](rng)
    if name not in recorded:
        raise InputError(f"There is no scene {name!r}; the nearest is {suggestion(name, [*SCENES, *recorded])!r}.")
    if motion is None:
        file = "its TUM file" if name == "rooms" else f"the .mat file of BROAD's trial {brisk_scenes.TRIALS[name][0]}"
        raise InputError(f"The scene {name!r} follows a recorded trajectory; name {file} with --motion.")
    if name == "rooms":
        return scenes.rooms(rng, read_trajectory(motion))
    return brisk_scenes.real_hand(rng, motion, brisk_scenes.TRIALS[name][1])
