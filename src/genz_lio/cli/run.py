"""`genz-lio run`."""

import signal
import threading
from enum import Enum
from pathlib import Path
from typing import List, Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import announce, progress, say
from genz_lio.config import Config
from genz_lio.errors import InputError
from genz_lio.loading import load_estimator
from genz_lio.process import has_second_core


class Frame(str, Enum):
    IMU, LIDAR, BASE = "imu", "lidar", "base"


class Format(str, Enum):
    TUM, KITTI = "tum", "kitti"


def _with_maps(config: Config, resolution: Optional[float], heights: str, file: Optional[Path], pose: str) -> Config:
    values = {
        "saving.resolution": resolution,
        "localisation.map": file and str(file),
        "localisation.initial_pose": pose,
    }
    given = {key: value for key, value in values.items() if value not in (None, "")}
    return config.updated({**given, **options.grid_band(heights)})


def run(
    bags: List[Path] = options.BAGS,
    output: Path = typer.Option(..., "--output", "-o", metavar="DIR", help="Folder for the results."),
    preset: Optional[List[str]] = options.PRESET,
    config: Optional[Path] = options.CONFIG,
    settings: Optional[List[str]] = options.SET,
    points: str = options.POINTS,
    imu: str = options.IMU,
    start: float = options.START,
    duration: Optional[float] = typer.Option(None, min=0, help="Seconds to run."),
    frame: Frame = typer.Option(
        Frame.IMU, help="Whose pose the trajectory holds; `base` is base.frame, or found in TF."
    ),
    file_format: Format = typer.Option(Format.TUM, "--format", help="`kitti` adds trajectory.kitti."),
    save_map: Optional[Path] = typer.Option(None, metavar="FILE", help="Write the map as .pcd or .ply."),
    overwrite: bool = options.OVERWRITE,
    wheels: str = typer.Option("", metavar="TOPIC", help="Wheel odometry, for the directions that scans leave free."),
    map_resolution: Optional[float] = typer.Option(
        None, metavar="M", help="With --save-map: all the returns, this far apart; 0.01 at the least."
    ),
    save_grid: Optional[Path] = typer.Option(None, metavar="FILE", help="Write map_server's grid, as .pgm and .yaml."),
    grid_heights: str = options.GRID_HEIGHTS,
    map_file: Optional[Path] = typer.Option(None, "--map", metavar="FILE", help="Localise in this .pcd or .ply map."),
    initial_pose: str = typer.Option("", metavar="X,Y,Z,YAW_DEGREES", help="Roughly where it starts in that map."),
    origin: Frame = typer.Option(Frame.IMU, help="Whose first pose is the origin of the trajectory and the maps."),
) -> None:
    """Run the odometry on a recording. No ROS is needed."""
    loaded, events = options.configure(preset, config, settings, points=points, imu=imu, wheels=wheels)
    loaded = loaded._replace(config=_with_maps(loaded.config, map_resolution, grid_heights, map_file, initial_pose))
    for option, given, needed, partner in (
        ("--map-resolution", map_resolution is not None, save_map, "--save-map"),
        ("--grid-heights", grid_heights, save_grid, "--save-grid"),
        ("--initial-pose", initial_pose, loaded.config.localisation.map, "--map"),
    ):
        if given and not needed:
            raise InputError(f"{option} does nothing without {partner} FILE; add that.")
    load_estimator(announce)
    from genz_lio.recordings import offline

    stop = threading.Event()

    def interrupt(number: int, _frame: object) -> None:
        stop.set()
        signal.signal(number, signal.SIG_DFL)  # a second one ends the process at once

    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN or number != signal.SIGHUP:  # as under nohup
            signal.signal(number, interrupt)
    kitti, ahead = file_format is Format.KITTI, has_second_core()
    chosen = offline.Options(
        output, start, duration, frame.value, kitti, save_map, overwrite, ahead, save_grid, origin.value
    )
    with progress("scans") as report:
        summary = offline.run(bags, loaded, chosen, events, report, stop)
    scans, times = summary["scans"], summary["scan_ms"]
    say(f"{scans['used']} poses from {scans['read']} scans, {times['mean']:.1f} ms a scan (p95 {times['p95']:.1f} ms).")
    if summary["faults"]:
        say("Warnings: " + ", ".join(f"{count} x {kind}" for kind, count in summary["faults"].items()), "yellow")
    say(f"{'Results' if summary['complete'] else 'Interrupted; the results so far are'} in {output}")
    if summary["refusal"]:
        raise InputError(summary["refusal"])
    if summary["verdict"]:
        say(f"Verdict: {summary['verdict']['text']}", "yellow" if summary["verdict"]["untrusted"] else None)
    if found := summary.get("localisation"):
        say(f"Localisation: {found['text']}", None if found["found"] else "yellow")
    if not summary["complete"]:
        raise typer.Exit(130)
