"""Options that several commands share."""

from pathlib import Path
from typing import Any, List, Optional

import typer

from genz_lio.cli.console import show_event
from genz_lio.config.files import Loaded, load_config
from genz_lio.errors import InputError
from genz_lio.events import EventLog

BAGS = typer.Argument(..., metavar="BAG...", help="A bag, the parts of a split bag, or a folder of them.")
PRESET = typer.Option(None, "--preset", metavar="NAME", help="Sensor facts of a dataset or LiDAR; may be repeated.")
CONFIG = typer.Option(None, "--config", metavar="FILE", help="A YAML file, ours or FAST-LIO2's.")
SET = typer.Option(None, "--set", metavar="KEY=VALUE", help="One parameter; may be repeated.")
POINTS = typer.Option("", "--points", metavar="TOPIC", help="The LiDAR topic to use, or several with commas.")
IMU = typer.Option("", "--imu", metavar="TOPIC", help="The IMU topic, if there are several.")
START = typer.Option(0.0, "--start", min=0, max=1e9, help="Seconds to skip.")
SAVE_MAP = typer.Option(None, metavar="FILE", help="Write the map as .pcd, .ply, .las or .laz.")
MAP_RESOLUTION = typer.Option(
    None, metavar="M", help="With --save-map: all the returns, this far apart; 0.01 at the least."
)
SAVE_GRID = typer.Option(None, metavar="FILE", help="Write map_server's grid, as .pgm and .yaml.")
GRID_HEIGHTS = typer.Option("", metavar="LOW,HIGH", help="The grid's band, in metres above the floor.")
HILTI = typer.Option(None, min=2021, max=2023, help="Score by that year's HILTI rules.")
OFFSET = typer.Option(
    "", metavar="X,Y,Z|NAME", help="The surveyed point in the IMU frame, or a dataset, such as ntu-viral."
)
MAX_GAP = typer.Option(None, min=0, help="Seconds within which stamps pair up. Default: 0.1.")
TIME_OFFSET = typer.Option(0.0, help="Seconds added to the estimate's stamps.")
INTERPOLATE = typer.Option(False, "--interpolate", help="Pair by interpolation, instead of with the nearest stamp.")
OVERWRITE = typer.Option(False, "--overwrite", help="Replace earlier results.")


def configure(
    presets: Optional[List[str]], file: Optional[Path], settings: Optional[List[str]], **topics: str
) -> "tuple[Loaded, EventLog]":
    chosen = [f"topics.{name}={topic}" for name, topic in topics.items() if topic]
    loaded, events = load_config(presets or (), file, [*(settings or ()), *chosen]), EventLog(show_event)
    for note in loaded.notes:
        events.decided("config", note)
    return loaded, events


def grid_band(heights: str) -> "dict[str, str]":
    """The settings for --grid-heights."""
    band = heights.replace(",", " ").split()
    if heights and len(band) != 2:
        raise InputError(f"--grid-heights is {heights!r}; give two heights in metres, such as 0.2,1.8.")
    return dict(zip(("saving.grid_low", "saving.grid_high"), band))


def needs(option: str, given: object, partner: str, partner_given: object) -> None:
    if given and not partner_given:
        raise InputError(f"{option} does nothing without {partner} FILE; add that.")


def map_settings(
    cloud: Optional[Path], resolution: Optional[float], grid: Optional[Path], heights: str
) -> "dict[str, Any]":
    """Those for --map-resolution and --grid-heights, given --save-map and --save-grid."""
    needs("--map-resolution", resolution is not None, "--save-map", cloud)
    needs("--grid-heights", heights, "--save-grid", grid)
    return {**({} if resolution is None else {"saving.resolution": resolution}), **grid_band(heights)}
