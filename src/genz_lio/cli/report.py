"""`genz-lio report`."""

from pathlib import Path
from typing import Optional

import typer

from genz_lio.cli.console import say


def report(
    folder: Path = typer.Argument(..., metavar="DIR", help="A folder that `run` or the node wrote."),
    truth: Optional[Path] = typer.Option(None, metavar="FILE", help="Ground truth, as for `eval`."),
) -> None:
    """Write DIR/report.html, one self-contained page about a run."""
    from genz_lio.report.page import write_report

    say(f"Report: {write_report(folder, truth)}")
