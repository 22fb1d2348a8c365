"""`genz-lio benchmark`."""

from enum import Enum
from importlib import import_module
from pathlib import Path
from typing import List, Optional

import typer

from genz_lio.cli.console import say


class Part(str, Enum):
    REAL, TRIALS, FAILURES, LOOPS, BACK_END = "real", "trials", "failures", "loops", "back_end"
    PEERS, CLEAN, HONESTY, COVARIANCE = "peers", "clean", "honesty", "covariance"
    SPEED, ENDURANCE, REALTIME = "speed", "endurance", "realtime"
    WHEELS, DAY, DENSE, LOCALISATION = "wheels", "day", "dense", "localisation"
    DEPARTURES, ABLATIONS, RESULTS = "departures", "ablations", "results"


def benchmark(
    part: Part = typer.Argument(..., help="What to measure."),
    output: Path = typer.Option(..., "--output", "-o", metavar="DIR", help="Folder for the work and PART.md."),
    peers: Optional[Path] = typer.Option(None, metavar="VENV", help="The venv that holds the peers."),
    data: Optional[Path] = typer.Option(None, metavar="DIR", help="The folder with the real recordings."),
    seed: Optional[List[int]] = typer.Option(
        None, min=0, help="May be repeated. Default: three that tuning never saw."
    ),
    scene: Optional[List[str]] = typer.Option(None, help="Only these scenes; may be repeated."),
    keep_bags: bool = typer.Option(False, "--keep-bags", help="Keep the simulated bags for the next run."),
    compare: Optional[List[str]] = typer.Option(
        None,
        metavar="WORDS",
        help="For the real and random parts: `defaults`, a peer, or a commit, presets and KEY=VALUE in quotes. "
        "May be repeated; the others are compared with the first.",
    ),
    count: Optional[int] = typer.Option(
        None, min=1, help="Of random trials: 200; 140 for failures, 100 for loops, 30 for departures."
    ),
    seeds_of: str = typer.Option("HEAD", metavar="COMMIT", help="Its hash gives the first random trial's seed."),
) -> None:
    """Measure what docs/benchmarks.md reports. scripts/benchmark.sh runs every part."""
    from genz_lio.benchmark.suite import HELD_OUT_SEEDS, TRIAL, Suite
    from genz_lio.recordings.files import write_text

    output.mkdir(parents=True, exist_ok=True)
    suite = Suite(
        output.resolve(),
        tuple(seed or HELD_OUT_SEEDS),
        tuple(scene or ([TRIAL] if seed and part in (Part.TRIALS, Part.DEPARTURES) else [])),
        data,
        peers,
        lambda text: say(text, error=True),
        keep_bags,
        tuple(compare or ()),
        count,
        seeds_of,
    )
    tables = import_module(f"genz_lio.benchmark.{part.value}").run(suite)
    write_text(output / f"{part.value}.md", tables)
    say(tables)
