"""What the commands print. Names from the user's data are never taken for markup or terminal codes."""

from __future__ import annotations

import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from typing import Callable, Iterator

import typer

from genz_lio.events import Event
from genz_lio.text import printable

REFRESH, LOG_EVERY = 0.2, 10.0  # s between updates on a terminal, and between lines in a log


def say(text: str, colour: str | None = None, error: bool = False) -> None:
    clear = "\r\x1b[K" if error and sys.stderr.isatty() else ""  # the progress bar's line
    with suppress(OSError):  # a closed pipe must not end the work
        typer.secho(clear + printable(text), fg=colour, err=error)


def show_event(event: Event) -> None:
    when = f" at {event.time:.2f} s" if event.time else ""
    if event.level == "warning":
        say(f"warning{when}: {event.message}", "yellow", error=True)
    else:
        say(event.message, error=True)


def announce(message: str) -> None:
    say(message, error=True)


@contextmanager
def progress(unit: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function of (done, total). It draws on the caller's thread, to stay out of the timings."""
    bar, due = None, time.monotonic() + 1.0
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        bar = Progress(
            *columns, console=Console(stderr=True), auto_refresh=False, transient=True, redirect_stderr=False
        )
        task = bar.add_task(unit)
        bar.start()

    def report(done: int, total: int) -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + (REFRESH if bar else LOG_EVERY)
            if bar:
                bar.update(task, completed=done, total=total, refresh=True)
            else:
                say(f"{done} of {total} {unit}", error=True)

    try:
        yield report
    finally:
        if bar:
            bar.stop()


@contextmanager
def stages(stop: threading.Event | None = None) -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function of (unit, done, total), which names each new stage, and interrupts once `stop` is set."""
    with ExitStack() as stack:
        reports: dict[str, Callable[[int, int], None]] = {}

        def report(unit: str, done: int, total: int) -> None:
            if stop and stop.is_set():
                raise KeyboardInterrupt
            if unit not in reports:
                stack.close()
                reports.clear()
                say(f"Refining: {total} {unit}", error=True)
                reports[unit] = stack.enter_context(progress(unit))
            reports[unit](done, total)

        yield report
