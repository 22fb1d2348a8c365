"""`genz-lio refine`."""

from pathlib import Path
from typing import List, Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import say, show_event, stages
from genz_lio.config.files import load_config
from genz_lio.events import EventLog
from genz_lio.process import use_one_thread


def refine(
    folders: List[Path] = typer.Argument(..., metavar="FOLDER...", help="Each holds poses.tum and scans/*.pcd."),
    output: Path = typer.Option(..., "--output", "-o", metavar="DIR", help="Folder for the results."),
    save_map: Optional[Path] = options.SAVE_MAP,
    map_resolution: Optional[float] = options.MAP_RESOLUTION,
    save_grid: Optional[Path] = options.SAVE_GRID,
    grid_heights: str = options.GRID_HEIGHTS,
    settings: Optional[List[str]] = options.SET,
    overwrite: bool = options.OVERWRITE,
) -> None:
    """Close the loops in saved keyframes, and join several walks into the first one's frame."""
    given = options.map_settings(save_map, map_resolution, save_grid, grid_heights)
    config = load_config((), None, settings or ()).config.updated(given)
    from genz_lio.recordings.refining import Maps, refine_folders

    use_one_thread()
    with stages() as report:
        maps = Maps(save_map, save_grid)
        figures = refine_folders(folders, output, maps, overwrite, config, EventLog(show_event), report)
    say(figures["text"], "yellow" if figures["apart"] else None)
    say(f"Results in {output}")
