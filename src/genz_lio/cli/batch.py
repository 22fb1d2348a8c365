"""`genz-lio batch`."""

import os
from pathlib import Path
from typing import List, Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import progress, say

SHOWN = ("config", "status", "poses", "ate", "rpe", "scan_ms", "error")


def batch(
    bags: List[Path] = typer.Argument(..., metavar="BAG...", help="Recordings; a folder is one split recording."),
    output: Path = typer.Option(..., "--output", "-o", metavar="DIR", help="Folder for the runs and results.csv."),
    configs: Optional[List[Path]] = typer.Option(None, "--config", metavar="FILE", help="Each one runs on every bag."),
    preset: Optional[List[str]] = options.PRESET,
    settings: Optional[List[str]] = options.SET,
    jobs: int = typer.Option(os.cpu_count() or 1, min=1, help="Local runs at a time."),
    scheduler: str = typer.Option("", metavar="ADDRESS", help="Run on an existing Dask cluster."),
) -> None:
    """Run many bags or configurations into one table. Repeat the command to resume."""
    from genz_lio.batch.jobs import Job, run_jobs
    from genz_lio.batch.tables import as_csv, markdown
    from genz_lio.recordings.files import write_text

    options.configure(preset, None, settings)  # a mistake that all runs share is reported once
    shared = [
        word for flag, values in (("--preset", preset), ("--set", settings)) for v in values or () for word in (flag, v)
    ]
    variants = [(path.name, ("--config", str(path.resolve()))) for path in configs or ()] or [("default", ())]  # type: ignore[list-item]
    work = [Job(bag.resolve(), label, (*shared, *own), output.resolve()) for bag in bags for label, own in variants]
    work, rows = list(dict.fromkeys(work)), []
    output.mkdir(parents=True, exist_ok=True)
    with progress("runs") as report:
        for row in run_jobs(work, jobs, scheduler):
            rows.append(row)
            write_text(output / "results.csv", as_csv(rows))
            report(len(rows), len(work))
    say(markdown([{"bag": Path(row["bag"]).name, **{key: row[key] for key in SHOWN if key in row}} for row in rows]))
    say(f"The whole table is in {output / 'results.csv'}")
    if any("error" in row for row in rows):
        raise typer.Exit(1)
