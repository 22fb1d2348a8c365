"""`genz-lio submit`."""

from pathlib import Path
from typing import List, Optional

import typer

from genz_lio.cli import options
from genz_lio.cli.console import say, show_event
from genz_lio.events import EventLog


def submit(
    folders: List[Path] = typer.Argument(..., metavar="DIR...", help="Run folders, one for each bag."),
    output: Path = typer.Option(..., "--output", "-o", metavar="FILE", help="The zip."),
    joined: Optional[Path] = typer.Option(None, metavar="DIR", help="Where `refine` joined these runs into one frame."),
    overwrite: bool = options.OVERWRITE,
) -> None:
    """Write the zip that HILTI's server takes. Nothing is uploaded."""
    from genz_lio.batch.submission import write_submission
    from genz_lio.recordings.files import refuse_existing

    refuse_existing(output, overwrite)
    say("\n".join(write_submission(folders, output, joined, EventLog(show_event))))
    say(f"Wrote {output}")
