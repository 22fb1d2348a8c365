"""The localiser in a process of its own at low priority, so that it takes neither the odometry's core nor its GIL."""

from __future__ import annotations

import os
import socket
import subprocess
import sys
import threading
from collections import deque
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Callable

import numpy as np

from genz_lio.core.data import Estimate, Status
from genz_lio.events import EventLog
from genz_lio.localisation.localiser import KEYFRAME_PERIOD, Hint
from genz_lio.localisation.states import FAILED, LOADING, SEARCHING, Fix
from genz_lio.places.query import MOST_KEPT, NO_DRIFT, UNSEEN, Sight, drift_of

_ENDED = "The localiser's process has ended; it may have run out of memory. The odometry goes on without it."


class RemoteLocaliser:
    """No call waits for the process. `on_map` gets an (n, 3) sample of the map once that is loaded."""

    def __init__(self, path: Path, events: EventLog, on_map: Callable[[np.ndarray], None]) -> None:
        ours, theirs = socket.socketpair()
        for end in (ours, theirs):
            end.setblocking(True)  # rospy sets a default timeout
        with theirs:
            command = [sys.executable, "-m", "genz_lio.localisation", str(theirs.fileno()), os.path.abspath(path)]
            self._process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()], start_new_session=True
            )
        self._connection, self._events, self._on_map = Connection(ours.detach()), events, on_map
        self._estimates: deque[tuple[int, Estimate, np.ndarray]] = deque(maxlen=MOST_KEPT)
        self._skipped = NO_DRIFT  # of the estimates since the last one that was sent
        self._hints: deque[tuple[int, Hint]] = deque(maxlen=1)
        self._changed, self._closed = threading.Condition(), False
        self._world, self._sent = 0, -np.inf  # a number for each unbroken stretch of odometry
        self._answer = 0, Fix(LOADING)
        self._threads = [
            threading.Thread(target=work, name="genz_lio map", daemon=True) for work in (self._send, self._receive)
        ]
        for thread in self._threads:
            thread.start()

    @property
    def fix(self) -> Fix:
        world, fix = self._answer
        return fix if world == self._world or fix.state in (LOADING, FAILED) else Fix(SEARCHING)

    def locate(self, estimate: Estimate, broken: bool) -> Fix:
        """The newest fix, as it applies to this estimate. `broken` says that a new world has begun."""
        with self._changed:
            self._world += broken or estimate.status is Status.LOST or UNSEEN < estimate.time - self._sent < np.inf
            if abs(estimate.time - self._sent) >= KEYFRAME_PERIOD:
                self._sent = estimate.time
                self._estimates.append((self._world, estimate, self._skipped))
                self._skipped = NO_DRIFT
                self._changed.notify()
            else:
                self._skipped = self._skipped + drift_of(estimate)
        return self.fix.for_estimate(estimate)

    def hint(self, hint: Hint) -> None:
        with self._changed:
            self._hints.append((self._world, hint))
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._process.kill()
        self._process.wait()
        for thread in self._threads:
            thread.join()
        self._connection.close()

    def _send(self) -> None:
        with suppress(OSError):
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._estimates or self._hints or self._closed)
                    if self._closed:
                        return
                    world, item, *skipped = self._estimates.popleft() if self._estimates else self._hints.pop()
                self._connection.send((world, Sight.of(item, *skipped) if isinstance(item, Estimate) else item))

    def _receive(self) -> None:
        failure = _ENDED
        with suppress(OSError, EOFError):
            while True:
                events, answer = self._connection.recv()
                self._events.replay(events)
                if isinstance(answer, str):
                    failure = f"{answer} The odometry goes on without localisation."
                elif isinstance(answer, np.ndarray):
                    self._answer = self._world, Fix(SEARCHING)
                    self._on_map(answer)
                else:
                    self._answer = answer
        self._answer = self._world, Fix(FAILED)
        if not self._closed:
            self._events.warn("localisation_failed", failure)
