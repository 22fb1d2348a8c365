"""`genz-lio eval`."""

import json
from pathlib import Path
from typing import Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import say


def evaluate(
    estimate: Path = typer.Argument(..., help="A trajectory in the IMU frame, or a run's folder."),
    truth: Path = typer.Argument(..., help="TUM, a dataset's CSV, positions only, or HILTI control points."),
    hilti: Optional[int] = options.HILTI,
    offset: str = options.OFFSET,
    max_gap: Optional[float] = options.MAX_GAP,
    time_offset: float = options.TIME_OFFSET,
    as_json: bool = typer.Option(False, "--json", help="Print the figures as JSON."),
    interpolate: bool = options.INTERPOLATE,
) -> None:
    """Print a trajectory's ATE and RPE after rigid alignment."""
    from genz_lio.scoring.datasets import score_files

    figures, notes = score_files(estimate, truth, hilti, offset, max_gap, time_offset, interpolate)
    for note in notes:
        say(note, error=True)
    if as_json:
        say(json.dumps(figures))
        return
    say(f"ATE  {figures['ate']:.4f} m rms, {figures['ate_max']:.4f} m max, over {figures['pairs']} pairs")
    turn = "" if figures["rpe_deg"] is None else f", {figures['rpe_deg']:.3f} deg"
    say(
        "RPE  none: the truth is too sparse"
        if figures["rpe"] is None
        else f"RPE  {figures['rpe']:.4f} m{turn} rms over 1 s"
    )
    if "hilti_score" in figures:
        say(f"HILTI {hilti} score  {figures['hilti_score']:.1f} of 100")
