"""The estimator's thread, behind a bounded queue."""

from __future__ import annotations

import threading
from collections import deque
from typing import Callable

from genz_lio.events import EventLog
from genz_lio.sensors.synchroniser import Packet

STARTUP_BACKLOG = 25  # scans more that may wait while start-up solves; the allowance then shrinks with every scan
_OVERLOAD = "The estimator is behind, so the oldest scan is dropped. Free a core or lower voxel.max_points."


class Worker:
    def __init__(self, handle: Callable[[Packet], bool], capacity: int, events: EventLog) -> None:
        """`handle` returns False while the estimator is starting up, or is about to run trials for another reason."""
        self._allowed = capacity + STARTUP_BACKLOG
        self._handle, self._capacity, self._events = handle, capacity, events
        self._queue: deque[Packet] = deque()
        self._changed = threading.Condition()
        self._closed = False
        self._thread = threading.Thread(target=self._run, name="genz_lio estimator", daemon=True)
        self._thread.start()

    def __len__(self) -> int:
        return len(self._queue)

    def put(self, packet: Packet) -> None:
        """If the queue is full, its oldest scan is dropped; that scan's IMU samples pass to the next."""
        with self._changed:
            self._queue.append(packet)
            while len(self._queue) > self._allowed:
                dropped = self._queue.popleft()
                self._queue[0] = self._queue[0].after(dropped)
                self._events.warn("overload", _OVERLOAD, dropped.decoded.scan.end)
            self._changed.notify()

    def close(self) -> None:
        """Returns when the queue is worked off."""
        with self._changed:
            self._closed = True
            self._changed.notify()
        self._thread.join()

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._queue or self._closed)
                if not self._queue:
                    return
                packet = self._queue.popleft()
            started = self._handle(packet)
            with self._changed:
                if started:
                    self._allowed = max(min(self._allowed - 1, len(self._queue) + self._capacity), self._capacity)
                else:
                    self._allowed = self._capacity + STARTUP_BACKLOG
