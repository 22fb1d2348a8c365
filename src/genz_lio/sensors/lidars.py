"""Makes one stream of scans, in the first LiDAR's frame, from the clouds of several."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Callable, NamedTuple, Optional

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Scan
from genz_lio.events import EventLog
from genz_lio.geometry import apply
from genz_lio.sensors.cloud import Cloud
from genz_lio.sensors.decoder import Decoded, ScanDecoder
from genz_lio.sensors.sectors import Sectors, joined

MOST_LIDARS, MOST_WAITING = 8, 20
PATIENCE = 0.35  # s by which one LiDAR may run ahead of another, which then counts as silent
STALE = 0.02  # s before the last scan's end up to which late points are still taken


class Source(NamedTuple):
    """What tells one LiDAR from another."""

    topic: str
    frame: str
    unit: int | None

    @property
    def names(self) -> set[str]:
        return {self.topic.lstrip("/"), self.frame, str(self.unit)}

    def __str__(self) -> str:
        return f"frame {self.frame!r}{'' if self.unit is None else f' and lidar_id {self.unit}'} on {self.topic}"


Locate = Callable[[Source, Source], Optional[np.ndarray]]  # (first, other) -> first_from_other


@dataclass
class _Lidar:
    decoder: ScanDecoder
    sectors: Sectors
    first_from_own: np.ndarray | None = None
    heard: float = -math.inf  # the stamp of its last cloud
    reached: float = -math.inf  # the time up to which its points have come
    used: bool = False
    waiting: list[Scan] = field(default_factory=list)


def _part(scan: Scan, keep: np.ndarray, stamp: float | None = None) -> Scan:
    stamp = scan.stamp if stamp is None else stamp
    times = (np.zeros(len(keep)) if scan.times is None else scan.times)[keep] + (scan.stamp - stamp)
    intensity, records = (None if values is None else values[keep] for values in (scan.intensity, scan.records))
    return Scan(stamp, scan.points[keep], times, intensity, records)


def _until(scan: Scan, time: float) -> np.ndarray:
    return (np.zeros(len(scan.points)) if scan.times is None else scan.times) <= time - scan.stamp + 1e-6


class Lidars:
    """The first is the one that `extrinsic` is about: on the first topic, and not named in `extrinsic.others`."""

    def __init__(self, config: Config, events: EventLog, intensity: bool, locate: Locate) -> None:
        self.first: Source | None = None
        self._config, self._events, self._intensity, self._locate = config, events, intensity, locate
        self._lidars: dict[Source, _Lidar] = {}
        self._sent = -math.inf
        self._ends: list[float] = []  # of the scans to come

    def add(self, topic: str, cloud: Cloud, with_records: bool) -> list[Decoded]:
        """The scans that are complete."""
        source = Source(topic, cloud.frame, cloud.unit)
        if not cloud.records.size and self.first and source not in self._lidars:
            source = self.first  # an empty cloud may have no frame
        if not (lidar := self._admitted(source, cloud)):
            return []
        if lidar is self._lidars[self.first or source] and cloud.stamp < lidar.heard - STALE:  # the clock went back
            for other in self._lidars.values():
                other.reached, other.waiting, self._sent, self._ends = -math.inf, [], -math.inf, []
        scans, lidar.heard = lidar.sectors.add(lidar.decoder.decode(cloud, with_records)), cloud.stamp
        if len(self._lidars) == 1:
            self._sent = scans[-1].scan.end if scans else self._sent
            return scans
        for decoded in scans:
            self._queue(source, lidar, decoded.scan)
        live = [other for other in self._lidars.values() if abs(other.heard - cloud.stamp) < PATIENCE]
        return self._cut(min(other.reached for other in live))

    def finish(self) -> list[Decoded]:
        if len(self._lidars) == 1:
            return next(iter(self._lidars.values())).sectors.finish()
        for source, lidar in self._lidars.items():
            for decoded in lidar.sectors.finish():
                self._queue(source, lidar, decoded.scan)
        return self._cut(math.inf)

    def _admitted(self, source: Source, cloud: Cloud) -> _Lidar | None:
        if source in self._lidars:
            return self._lidars[source]
        topics, placed = self._config.topics.lidars, None
        if not self.first:
            elsewhere = source.topic in topics[1:] or self._config.extrinsic.other(source.names) is not None
            if elsewhere or not (cloud.frame or cloud.records.size):
                self._events.decided("first_lidar", "Clouds of further LiDARs are left out until the first one's come.")
                return None
            self.first = source
        elif len(self._lidars) >= MOST_LIDARS or (placed := self._locate(self.first, source)) is None:
            cure = "Link their frames in TF, or give its pose in extrinsic.others"
            message = f"A second LiDAR ({source}) is left out: its pose beside the first ({self.first}) is not known."
            self._events.warn("second_lidar", f"{message} {cure}. The limit is {MOST_LIDARS} LiDARs.", cloud.stamp)
            return None
        else:
            self._events.decided("lidars", f"A further LiDAR is used: {source}.")
        decoder = ScanDecoder(self._config.lidar, self._events, self._intensity)
        return self._lidars.setdefault(
            source, _Lidar(decoder, Sectors(self._config.lidar.sweep_period, self._events), placed)
        )

    def _queue(self, source: Source, lidar: _Lidar, scan: Scan) -> None:
        """The first LiDAR says where scans end, or another while that is silent."""
        first = self._lidars[self.first or source]
        apart = lidar.heard - first.heard
        leads = lidar is first or (lidar.used and apart > PATIENCE)
        if not leads and abs(apart) > PATIENCE:
            message = f"A scan of {source} is left out: it is {apart:+.2f} s from the first LiDAR's."
            self._events.warn("lidars_apart", f"{message} Synchronise their clocks.", first.heard)
            return
        if leads and scan.end > max([self._sent, *self._ends]) + STALE:
            self._ends.append(scan.end)
        lidar.reached, lidar.used = scan.end + STALE, True
        if lidar.first_from_own is not None:  # its blind range is about its own origin
            beyond = np.linalg.norm(scan.points, axis=1) > self._config.lidar.min_range
            scan = _part(scan, beyond & ~_until(scan, self._sent - STALE))
            scan = replace(scan, points=apply(lidar.first_from_own, scan.points))
        lidar.waiting = [*lidar.waiting[-MOST_WAITING:], scan]

    def _cut(self, reached: float) -> list[Decoded]:
        """The scans that end by then. Later points wait for the next."""
        scans = []
        while self._ends and self._ends[0] <= reached:
            self._sent, parts = self._ends.pop(0), []
            for lidar in self._lidars.values():
                due = [(scan, _until(scan, self._sent)) for scan in lidar.waiting]
                parts += [_part(scan, marks, self._sent) for scan, marks in due]
                lidar.waiting = [_part(scan, ~marks) for scan, marks in due if not marks.all()]
            scans += [Decoded(joined(parts))] if parts else []
        return scans
