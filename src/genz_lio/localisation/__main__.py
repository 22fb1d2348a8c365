"""The process behind `service.RemoteLocaliser`. Its arguments are a socket's number and the map's path."""

from __future__ import annotations

import os
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from genz_lio.errors import explanation
from genz_lio.events import EventLog
from genz_lio.process import prepare, run_and_exit, use_one_thread

SHOWN_POINTS = 500_000


def _serve(connection: Connection, path: Path, events: EventLog) -> None:
    from genz_lio.geometry import apply
    from genz_lio.localisation.localiser import Hint, Localiser
    from genz_lio.places.prior_map import load_map

    use_one_thread()
    prior = load_map(path, events)
    localiser, world = Localiser(prior, events), 0
    shown = apply(prior.file_from_level, prior.surfels.thinned(SHOWN_POINTS).points)
    connection.send((events.take_deferred(), shown))
    while connection.poll(None):
        while connection.poll():
            before, (world, item) = world, connection.recv()
            if world != before:
                localiser.restart()
            if isinstance(item, Hint):
                localiser.hint(item)
            else:
                localiser.add(item)
        localiser.update()
        connection.send((events.take_deferred(), (world, localiser.fix)))


def main() -> None:
    connection, events = Connection(int(sys.argv[1])), EventLog()
    events.defer()
    with suppress(EOFError, ConnectionError):  # the node has ended
        try:
            _serve(connection, Path(sys.argv[2]), events)
        except Exception as error:
            if not (message := explanation(error)):
                raise
            connection.send((events.take_deferred(), message))


if __name__ == "__main__":
    os.nice(15)
    prepare()
    run_and_exit(main)
