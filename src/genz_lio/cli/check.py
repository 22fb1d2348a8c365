"""`genz-lio check`."""

from pathlib import Path
from typing import List, Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import announce, say
from genz_lio.events import EventLog
from genz_lio.loading import load_estimator

FAULTY, UNDETERMINED = 1, 3
_COLOURS = {"ok": None, "note": "yellow", "unknown": "yellow", "FAULT": "red"}


def check(
    bags: List[Path] = options.BAGS,
    preset: Optional[List[str]] = options.PRESET,
    config: Optional[Path] = options.CONFIG,
    settings: Optional[List[str]] = options.SET,
    points: str = options.POINTS,
    imu: str = options.IMU,
    start: float = options.START,
    duration: float = typer.Option(300.0, min=1, help="Seconds to examine."),
    write_config: Optional[Path] = typer.Option(None, metavar="FILE", help="Save the corrected configuration."),
    strict: bool = typer.Option(False, "--strict", help="Exit with 3 if the motion leaves something undetermined."),
    overwrite: bool = options.OVERWRITE,
) -> None:
    """Find a wrong extrinsic, clock or unit. Exits with 0 if no fault is found, and with 1 if one is."""
    from genz_lio.config.files import dump_config
    from genz_lio.recordings.files import refuse_existing, write_text

    loaded, _ = options.configure(preset, config, settings, points=points, imu=imu)
    if write_config:
        refuse_existing(write_config, overwrite)
    load_estimator(announce)
    from genz_lio.check import rig
    from genz_lio.check.findings import Level
    from genz_lio.recordings.bag import Bag

    events = EventLog()
    with Bag(bags, events) as bag:
        say(f"Examining {min(duration, max(bag.duration - start, 0)):.0f} s of {bag.duration:.0f} s.", error=True)
        findings, used = rig.check(bag, loaded, start, duration, events)
    for level, subject, text in findings.items:
        say(f"{level.value:8}{subject:14}{text}", _COLOURS[level.value])
    faulty, undetermined = findings.any(Level.FAULT), findings.any(Level.UNKNOWN)
    if write_config:
        write_text(
            write_config,
            "# Written by genz-lio check.\n" + dump_config(rig.corrected(used, loaded.config, findings.fixes)),
        )
        changes = f"with {', '.join(findings.fixes)} as measured" if findings.fixes else "with nothing corrected"
        say(f"Wrote {write_config}, {changes}.")
    if faulty:
        say(
            "The rig has faults."
            + ("" if write_config or not findings.fixes else " --write-config FILE saves what was measured.")
        )
    elif findings.unfollowed:
        say("Inconclusive: the scans' own rotation does not follow the gyro's here. Record again among walls.")
    else:
        say("No fault was found" + (", but this recording cannot show everything." if undetermined else "."))
    raise typer.Exit(FAULTY if faulty else UNDETERMINED if strict and undetermined else 0)
