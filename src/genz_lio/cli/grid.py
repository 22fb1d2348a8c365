"""`genz-lio grid`."""

from pathlib import Path
from typing import Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import say, show_event
from genz_lio.config import Config
from genz_lio.events import EventLog

UPPER_SHARE = 0.1  # of a map's points, which may be other floors


def grid(
    map_file: Path = typer.Argument(..., metavar="MAP", help="A .pcd, .ply, .las or .laz map with z up."),
    output: Path = typer.Option(..., "--output", "-o", metavar="FILE", help="The .yaml; the .pgm goes beside it."),
    resolution: Optional[float] = typer.Option(None, metavar="M", help="Edge of a cell. Default: 0.05."),
    grid_heights: str = options.GRID_HEIGHTS,
    overwrite: bool = options.OVERWRITE,
) -> None:
    """Turn a saved map into map_server's occupancy grid."""
    import numpy as np

    from genz_lio.dense.occupancy import DEEPEST
    from genz_lio.dense.point_grid import grid_of_points
    from genz_lio.places.map_file import read_points, rounding_fault
    from genz_lio.recordings.files import refuse_existing
    from genz_lio.recordings.grid_files import write_grid
    from genz_lio.recordings.map_files import grid_paths

    size = {} if resolution is None else {"saving.grid_resolution": resolution}
    config, paths = Config().updated({**size, **options.grid_band(grid_heights)}).saving, grid_paths(output)
    for path in paths:
        refuse_existing(path, overwrite)
    points, events = read_points(map_file), EventLog(show_event)
    if fault := rounding_fault(map_file, points, config.grid_resolution):
        events.warn("map_rounded", fault)
    write_grid(output, made := grid_of_points(points, np.zeros((0, 3)), config), config, events)
    if (above := np.mean(points[:, 2] > made.band[1] + DEEPEST)) > UPPER_SHARE:
        fact = f"The grid shows the lowest floor, and {above:.0%} of the map lies over {DEEPEST:g} m above its band."
        events.warn("upper_floors", f"{fact} For a grid of each floor, give --save-grid to `run` or `refine`.")
    say(f"Wrote {paths[0]} and {paths[1]}.")
