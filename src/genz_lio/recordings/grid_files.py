"""Writes an occupancy grid as map_server loads it."""

from __future__ import annotations

from pathlib import Path
from typing import Protocol

import numpy as np
import yaml

from genz_lio.config.schema import Saving
from genz_lio.dense.floors import floors
from genz_lio.dense.occupancy import Grid
from genz_lio.events import EventLog
from genz_lio.recordings.files import atomic, write_text
from genz_lio.recordings.map_files import grid_paths


class GridMaker(Protocol):
    def __call__(self, path: Path, *, floor: float | None = None) -> Grid:
        """`path` is where the grid will go, and `floor` is the sensor's height on one of several."""


def write_grid(path: Path, grid: Grid, config: Saving, events: EventLog) -> None:
    picture, description = grid_paths(path)
    with atomic(picture, durable=True) as stream:
        stream.write(b"P5\n%d %d\n255\n" % grid.shades.shape)
        stream.writelines(row.tobytes() for row in grid.shades.T[::-1])
    origin = [*grid.corner.round(6).tolist(), 0.0]
    values = {"image": picture.name, "resolution": grid.resolution, "origin": origin, "negate": 0}
    thresholds = {"occupied_thresh": 0.65, "free_thresh": 0.196}
    write_text(description, yaml.safe_dump({**values, **thresholds}, default_flow_style=None, sort_keys=False))
    floor = grid.band[0] - config.grid_low
    band = f"The grid holds z from {grid.band[0]:.2f} to {grid.band[1]:.2f} m; the floor was found at {floor:.2f} m."
    events.decided("grid", f"{band} To change the band: --grid-heights, or saving.grid_low and grid_high.")


def write_grids(path: Path, make: GridMaker, route: np.ndarray, config: Saving, events: EventLog) -> Grid:
    """Gives the grid of the floor that the (n, 3) route travels most. If there are several, each gets a file too."""
    heights = floors(route)
    write_grid(path, main := make(path, floor=heights[0] if heights else None), config, events)
    paths = [path.with_name(f"{path.stem}-floor{number + 1}{path.suffix}") for number in range(len(heights))]
    for height, file in zip(sorted(heights), paths):
        write_grid(file, main if height == heights[0] else make(file, floor=height), config, events)
    if heights:
        names, most = ", ".join(file.name for file in paths), paths[sorted(heights).index(heights[0])].name
        events.decided(
            "floors", f"The route has {len(heights)} floors, from the lowest: {names}. {path.name} is {most}."
        )
    return main
