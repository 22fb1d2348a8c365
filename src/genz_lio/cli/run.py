"""`genz-lio run`."""

import shlex
import signal
import threading
from enum import Enum
from pathlib import Path
from typing import TYPE_CHECKING, List, Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import announce, progress, say, stages
from genz_lio.config import Config
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.loading import load_estimator
from genz_lio.process import has_second_core

if TYPE_CHECKING:
    from genz_lio.recordings import offline


class Frame(str, Enum):
    IMU, LIDAR, BASE = "imu", "lidar", "base"


class Format(str, Enum):
    TUM, KITTI = "tum", "kitti"


def _refine(chosen: "offline.Options", config: Config, events: EventLog, stop: threading.Event) -> None:
    from genz_lio.recordings import offline

    try:
        with stages(stop) as report:
            say(f"Refinement: {offline.refine(chosen, config, events, report)}")
    except BaseException:
        _say_how_to_refine(chosen.output)
        raise


def _say_how_to_refine(output: Path) -> None:
    folder = shlex.quote(str(output))
    say(f"The run and its keyframes are kept. `genz-lio refine {folder} -o {folder}` refines them, and can save maps.")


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
    save_map: Optional[Path] = options.SAVE_MAP,
    overwrite: bool = options.OVERWRITE,
    wheels: str = typer.Option("", metavar="TOPIC", help="Wheel odometry, for the directions that scans leave free."),
    map_resolution: Optional[float] = options.MAP_RESOLUTION,
    save_grid: Optional[Path] = options.SAVE_GRID,
    grid_heights: str = options.GRID_HEIGHTS,
    map_file: Optional[Path] = typer.Option(None, "--map", metavar="FILE", help="Localise in this map."),
    initial_pose: str = typer.Option("", metavar="X,Y,Z,YAW_DEGREES", help="Roughly where it starts in that map."),
    origin: Frame = typer.Option(Frame.IMU, help="Whose first pose is the origin of the trajectory and the maps."),
    refine: bool = typer.Option(False, "--refine", help="Close the loops, and add refined.tum. The maps follow it."),
    save_scans: bool = typer.Option(False, "--save-scans", help="Write keyframes: scans/000000.pcd and poses.tum."),
    imu_rate: bool = typer.Option(False, "--imu-rate", help="Add trajectory-imu.tum, with a pose for each IMU sample."),
) -> None:
    """Run the odometry on a recording. No ROS is needed."""
    loaded, events = options.configure(preset, config, settings, points=points, imu=imu, wheels=wheels)
    values = {"localisation.map": map_file and str(map_file), "localisation.initial_pose": initial_pose}
    given = {key: value for key, value in {**values, "saving.scans": save_scans}.items() if value}
    given.update(options.map_settings(save_map, map_resolution, save_grid, grid_heights))
    loaded = loaded._replace(config=loaded.config.updated(given))
    options.needs("--initial-pose", initial_pose, "--map", loaded.config.localisation.map)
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
        output,
        start,
        duration,
        frame.value,
        kitti,
        save_map,
        overwrite,
        ahead,
        save_grid,
        origin.value,
        refine,
        imu_rate,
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
    if refine and summary["complete"]:
        _refine(chosen, loaded.config, events, stop)
    elif refine:
        _say_how_to_refine(output)
    if not summary["complete"]:
        raise typer.Exit(130)
