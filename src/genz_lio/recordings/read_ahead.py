"""Reads and decodes in a forked process while this one estimates. A thread would gain nothing, for the GIL."""

from __future__ import annotations

import fcntl
import os
import pickle
import signal
from contextlib import suppress
from typing import BinaryIO, Iterator, NoReturn, TypeVar

from genz_lio.errors import InputError
from genz_lio.events import EventLog

Item = TypeVar("Item")

PIPE_BYTES = 1 << 20  # bounds how far the reader gets ahead
_F_SETPIPE_SZ = 1031  # Linux; `fcntl` names it from Python 3.10


def _produce(items: Iterator[Item], events: EventLog, pipe: BinaryIO) -> NoReturn:
    def send(kind: str, value: object) -> None:
        pickle.dump((events.take_deferred(), kind, value), pipe, protocol=5)
        pipe.flush()

    try:
        for number in (signal.SIGINT, signal.SIGTERM):  # the parent decides when to stop, and closes the pipe
            signal.signal(number, signal.SIG_IGN)
        events.defer()
        try:
            for item in items:
                send("item", item)
            send("end", None)
        except Exception as error:
            send("error", error)
    finally:
        os._exit(0)


def read_ahead(items: Iterator[Item], events: EventLog) -> Iterator[Item]:
    """Yields the items, and reports what making them reported, in the same order as without it."""
    reading, writing = os.pipe()
    with suppress(OSError):
        fcntl.fcntl(writing, _F_SETPIPE_SZ, PIPE_BYTES)
    child = os.fork()
    if child == 0:
        os.close(reading)
        _produce(items, events, os.fdopen(writing, "wb"))
    os.close(writing)
    try:
        with os.fdopen(reading, "rb") as pipe:
            while True:
                try:
                    deferred, kind, value = pickle.load(pipe)
                except (EOFError, pickle.UnpicklingError):
                    raise InputError("The process that reads the bag was killed; check the free memory.") from None
                events.replay(deferred)
                if kind == "error":
                    raise value
                if kind == "end":
                    return
                yield value
    finally:
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
