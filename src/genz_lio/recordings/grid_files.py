"""Writes an occupancy grid as map_server loads it."""

from __future__ import annotations

from pathlib import Path

import yaml

from genz_lio.config.schema import Saving
from genz_lio.dense.occupancy import Grid
from genz_lio.events import EventLog
from genz_lio.recordings.files import atomic, write_text
from genz_lio.recordings.map_files import grid_paths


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
