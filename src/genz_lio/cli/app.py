"""The commands, and the one place where bad input becomes a message and an exit status."""

import sys

import typer

from genz_lio import __version__
from genz_lio.cli import batch, benchmark, check, evaluate, grid, refine, report, run, simulate, submit
from genz_lio.cli.console import say
from genz_lio.config.files import PRESETS, preset_names
from genz_lio.config.reference import reference
from genz_lio.errors import explanation

BAD_INPUT = 2

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
app.command()(run.run)
app.command()(refine.refine)
app.command()(check.check)
app.command()(report.report)
app.command()(grid.grid)
app.command("eval")(evaluate.evaluate)
app.command()(simulate.simulate)
app.command()(batch.batch)
app.command()(submit.submit)
app.command()(benchmark.benchmark)


@app.command()
def presets() -> None:
    """List the presets."""
    for name in preset_names():
        say(f"{name:24}{(PRESETS / f'{name}.yaml').read_text('utf-8').splitlines()[0].lstrip('# ')}")


@app.command()
def parameters() -> None:
    """Describe every parameter."""
    say(reference().rstrip())


@app.callback(invoke_without_command=True)
def _main(version: bool = typer.Option(False, "--version", help="Print the version.")) -> None:
    """LiDAR-inertial odometry with one configuration for every scene."""
    if version:
        say(f"genz-lio-ros {__version__}")
        raise typer.Exit


def run_app() -> None:
    try:
        app(prog_name="genz-lio")
    except Exception as error:
        if not (message := explanation(error)):
            raise
        say(f"error: {message}", "red", error=True)
        sys.exit(BAD_INPUT)
