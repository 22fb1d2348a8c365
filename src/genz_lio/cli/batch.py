"""`genz-lio batch`."""

import os
from pathlib import Path
from typing import List, Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import progress, say
from genz_lio.errors import InputError


def batch(
    bags: Optional[List[Path]] = typer.Argument(
        None, metavar="BAG...", help="Recordings; a folder is one split recording. With --manifest: folders to search."
    ),
    output: Path = typer.Option(..., "--output", "-o", metavar="DIR", help="Folder for the runs and the tables."),
    configs: Optional[List[Path]] = typer.Option(None, "--config", metavar="FILE", help="Each one runs on every bag."),
    preset: Optional[List[str]] = options.PRESET,
    settings: Optional[List[str]] = options.SET,
    jobs: int = typer.Option(os.cpu_count() or 1, min=1, help="Local runs at a time."),
    scheduler: str = typer.Option("", metavar="ADDRESS", help="Run on an existing Dask cluster."),
    manifest: Optional[Path] = typer.Option(None, metavar="FILE", help="A YAML list of runs; or `paper`, `ablations`."),
    hilti: Optional[int] = options.HILTI,
    offset: str = options.OFFSET,
    max_gap: Optional[float] = options.MAX_GAP,
    time_offset: float = options.TIME_OFFSET,
    interpolate: bool = options.INTERPOLATE,
) -> None:
    """Run many bags or configurations into one table. Repeat the command to resume."""
    from genz_lio.batch import plan
    from genz_lio.batch.comparison import by_recording, page
    from genz_lio.batch.jobs import run_jobs
    from genz_lio.batch.manifest import Running, read_manifest
    from genz_lio.batch.tables import as_csv, markdown
    from genz_lio.recordings.files import write_text
    from genz_lio.scoring.datasets import Scoring

    options.configure(preset, None, settings)  # a mistake that all runs share is reported once
    scoring = Scoring(hilti, offset, max_gap, time_offset, interpolate)
    scoring.check()
    listed, files = read_manifest(manifest) if manifest else None, list(dict.fromkeys(configs or ()))
    variants = dict(listed.configurations if listed else {})
    for path in files:
        label = path.name if sum(other.name == path.name for other in files) == 1 else str(path)
        variants[label] = Running(config=path.resolve())
    common = variants or {"default": Running()}, Running(tuple(preset or ()), None, tuple(settings or ())), scoring
    if not (listed or bags):
        raise InputError("There is nothing to run. Give bags, or --manifest FILE.")
    parent = output.resolve()
    work = (
        plan.of_manifest(listed, bags or (), *common, parent) if listed else plan.of_bags(bags or (), *common, parent)
    )
    remarks = [
        *work.doubts,
        *([f"Not found ({len(work.lacking)}): {', '.join(work.lacking)}."] if work.lacking else []),
    ]
    if not work.jobs:
        raise InputError(" ".join([*remarks, "There is nothing to run. Give the folder that holds the downloads."]))
    output.mkdir(parents=True, exist_ok=True)
    rows = []
    with progress("runs") as report:
        for row in run_jobs(work.jobs, jobs, scheduler):
            rows.append(row)
            write_text(output / "results.csv", as_csv(rows))
            report(len(rows), len(work.jobs))
    table = by_recording(rows)
    write_text(output / "table.csv", as_csv(table))
    write_text(output / "table.md", markdown(table))
    write_text(output / "results.html", page(work.jobs, rows, remarks))
    say(markdown(table))
    for note in dict.fromkeys(f"{row['name']}: {row['notes']}" for row in rows if row.get("notes")):
        say(note)
    errors = [f"{row['name']}, {row['config']}: {row['error']}" for row in rows if "error" in row]
    for remark in (*errors, *remarks):
        say(remark, "yellow")
    say(f"Every run is in {output / 'results.csv'}, and the trajectories in {output / 'results.html'}")
    if errors or work.doubts:
        raise typer.Exit(1)
