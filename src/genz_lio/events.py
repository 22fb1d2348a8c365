"""Counts and reports what the program decided, and what went wrong with the data."""

from __future__ import annotations

import threading
from collections import Counter
from typing import Callable, Collection, NamedTuple

REPEAT_AFTER = 10.0  # s of sensor time before a warning of one kind is repeated
MOST_EVENTS = 1000


class Event(NamedTuple):
    time: float | None  # s on the sensors' clock
    level: str  # "info" or "warning"
    kind: str
    message: str


class EventLog:
    """Every occurrence is counted; a few are kept and passed to `sink`. Safe to share between threads."""

    def __init__(self, sink: Callable[[Event], None] | None = None) -> None:
        self._sink = sink
        self._events: list[Event] = []
        self._counts: Counter[str] = Counter()
        self._last: dict[str, Event] = {}
        self._lock = threading.Lock()
        self._deferred: list[Event] | None = None

    def decided(self, kind: str, message: str) -> None:
        """Reports a decision, unless it is the same as the last of its kind."""
        self.replay([Event(None, "info", kind, message)])

    def warn(self, kind: str, message: str, time: float | None = None) -> None:
        self.replay([Event(time, "warning", kind, message)])

    def defer(self) -> None:
        """From now on only collects, for another process's log to `replay`."""
        self._deferred = []

    def take_deferred(self) -> list[Event]:
        deferred, self._deferred = self._deferred, []
        return deferred or []

    def replay(self, events: list[Event]) -> None:
        if self._deferred is not None:
            self._deferred += events
            return
        with self._lock:
            for event in events:
                last = self._last.get(event.kind)
                if event.level == "info":
                    due = last is None or last.message != event.message
                else:
                    self._counts[event.kind] += 1
                    due = (
                        last is None
                        or last.time is None
                        or event.time is None
                        or abs(event.time - last.time) >= REPEAT_AFTER
                    )
                if due:
                    self._report(event)

    def start_over(self, kept: Collection[str]) -> None:
        """Forgets the warnings, but for some kinds, before the same data is read again."""
        with self._lock:
            self._events = [event for event in self._events if event.level == "info" or event.kind in kept]
            self._counts = Counter({kind: count for kind, count in self._counts.items() if kind in kept})
            self._last = {event.kind: event for event in self._events}

    def counts(self) -> dict[str, int]:
        """How often each kind of warning occurred."""
        with self._lock:
            return dict(self._counts)

    def events(self) -> list[Event]:
        with self._lock:
            return list(self._events)

    def _report(self, event: Event) -> None:
        if event.kind not in self._last or len(self._events) < MOST_EVENTS:
            self._events.append(event)
        self._last[event.kind] = event
        if self._sink:
            self._sink(event)
