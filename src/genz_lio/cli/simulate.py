"""`genz-lio simulate`."""

from pathlib import Path
from typing import List, Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import progress, say


def simulate(
    scene: str = typer.Argument(
        "passage", help="passage, stairwell, office, traffic, trial (a random one) and others: see docs/simulator.md."
    ),
    output: Path = typer.Option(
        ..., "--output", "-o", metavar="BAG", help="The bag; the truth goes beside it as .tum."
    ),
    seed: int = typer.Option(0, min=0, help="Decides the scene's details and all noise."),
    duration: Optional[float] = typer.Option(None, min=0.5, help="Seconds to keep."),
    motion: Optional[Path] = typer.Option(None, metavar="FILE", help="The recorded motion that a scene follows."),
    flaws: Optional[List[str]] = typer.Option(
        None, "--flaw", metavar="NAME", help="An imperfection, such as `delay`, or `usual` for most; may be repeated."
    ),
    overwrite: bool = options.OVERWRITE,
) -> None:
    """Ray-cast a recording with ground truth."""
    from genz_lio.simulation.bag import save
    from genz_lio.simulation.recording import Recording

    bag = output if output.suffix == ".bag" else output / f"{scene}.bag"
    recording = Recording.named(scene, seed, duration, motion, flaws or ())
    with progress("scans") as report:
        save(recording, bag, overwrite, report)
    if recording.description:
        say(recording.description)
    say(f"Wrote {bag} ({recording.scan_count} scans, {recording.duration:.1f} s) and {bag.with_suffix('.tum')}")
