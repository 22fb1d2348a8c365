"""`genz-lio report`."""

from pathlib import Path
from typing import Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import say


def report(
    folder: Path = typer.Argument(..., metavar="DIR", help="A folder that `run`, `refine` or the node wrote."),
    truth: Optional[Path] = typer.Option(None, metavar="FILE", help="Ground truth, as for `eval`."),
    hilti: Optional[int] = options.HILTI,
    offset: str = options.OFFSET,
    max_gap: Optional[float] = options.MAX_GAP,
    time_offset: float = options.TIME_OFFSET,
    interpolate: bool = options.INTERPOLATE,
) -> None:
    """Write DIR/report.html, one self-contained page about a run."""
    from genz_lio.report.page import write_report
    from genz_lio.scoring.datasets import Scoring

    scoring = Scoring(hilti, offset, max_gap, time_offset, interpolate)
    options.needs("An option for scoring", scoring != Scoring(), "--truth", truth)
    say(f"Report: {write_report(folder, truth, scoring)}")
