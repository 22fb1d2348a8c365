"""Joins the clouds of a LiDAR that publishes each sweep in parts."""

from __future__ import annotations

import math
from typing import Sequence

import numpy as np

from genz_lio.core.data import Scan
from genz_lio.events import EventLog
from genz_lio.sensors.decoder import USUAL_PERIOD, Decoded

SURVEYED = 5  # clouds from which it is decided
TOO_OFTEN = 0.03  # s between clouds; no LiDAR sweeps that fast
# The length of the mean level direction of the points is 0.64 for half a turn, and 0 for a whole one.
ONE_SIDED, ALL_ROUND = 0.5, 0.25
LEAST_ADVANCE = 0.1  # rad from one sector to the next


def _joined_records(parts: Sequence[np.ndarray | None]) -> np.ndarray | None:
    """The fields that all have, since two LiDARs may be of different makes."""
    known = [part for part in parts if part is not None]
    if len(known) < len(parts):
        return None
    names = [name for name in known[0].dtype.names or () if all(name in (part.dtype.names or ()) for part in known)]
    columns = [np.concatenate([part[name] for part in known]) for name in names]
    return np.rec.fromarrays(columns, [(name, column.dtype) for name, column in zip(names, columns)])


def joined(scans: Sequence[Scan]) -> Scan:
    """With the first one's stamp."""
    stamp, filled = scans[0].stamp, [scan for scan in scans if len(scan.points)]
    if len(filled) < 2:
        return (filled or scans)[-1]
    times = [(np.zeros(len(s.points)) if s.times is None else s.times) + (s.stamp - stamp) for s in filled]
    shades = [np.zeros(len(s.points)) if s.intensity is None else s.intensity for s in filled]
    points, records = np.concatenate([scan.points for scan in filled]), _joined_records([s.records for s in filled])
    return Scan(stamp, points, np.concatenate(times), np.concatenate(shades), records)


def _heading(scan: Scan) -> complex:
    x, y, _ = scan.points[:: len(scan.points) // 500 + 1].T
    return complex(np.mean(np.exp(1j * np.arctan2(y, x)))) if len(x) else 0j


def _sweep_period(scans: Sequence[Scan], interval: float) -> float:
    """0 if each of these clouds is a whole sweep."""
    headings = np.array([_heading(scan) for scan in scans])
    advance = float(np.median(np.abs(np.angle(headings[1:] * headings[:-1].conj()))))
    if np.median(np.abs(headings)) > ONE_SIDED and advance > LEAST_ADVANCE:
        period = round(2 * math.pi / advance) * interval
        if period < 2.5 * USUAL_PERIOD:
            return period
    return USUAL_PERIOD if interval < TOO_OFTEN else 0.0


class Sectors:
    def __init__(self, period: float, events: EventLog) -> None:
        """`period` is lidar.sweep_period."""
        self._period, self._events = period, events
        self._interval: float | None = None  # between clouds
        self._parts: list[Decoded] = []

    def add(self, decoded: Decoded) -> list[Decoded]:
        """The scans that are complete."""
        if self._interval is not None:
            return self._join(decoded, self._interval)
        scan = decoded.scan
        if not (self._parts or self._period) and scan.end - scan.start > TOO_OFTEN and abs(_heading(scan)) < ALL_ROUND:
            self._interval = scan.end - scan.start
            return [decoded]
        self._parts.append(decoded)
        if len(self._parts) < SURVEYED:
            return []
        held, self._parts = self._parts, []
        self._interval = interval = max(float(np.median(np.diff([part.scan.start for part in held]))), 0.0)
        self._period = self._period or (interval and _sweep_period([part.scan for part in held], interval))
        if self._period > 1.5 * interval:
            joining = f"Clouds come every {1e3 * interval:.1f} ms, and are joined into scans of {self._period:.2f} s."
            self._events.decided("sectors", f"{joining} To override: lidar.sweep_period.")
        return [scan for part in held for scan in self._join(part, interval)]

    def finish(self) -> list[Decoded]:
        parts, self._parts = self._parts, []
        return parts if self._interval is None or not parts else [Decoded(joined([part.scan for part in parts]))]

    def _join(self, decoded: Decoded, interval: float) -> list[Decoded]:
        if self._period <= 1.5 * interval:
            return [decoded]
        start, last_start = decoded.scan.start, self._period - interval / 2
        ready = self.finish() if self._parts and not 0 <= start - self._parts[0].scan.start < last_start else []
        self._parts.append(decoded)
        return ready + self.finish() if start + interval - self._parts[0].scan.start >= last_start else ready
