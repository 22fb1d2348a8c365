"""Feeds a simulated recording to the estimator without a bag in between."""

from __future__ import annotations

from bisect import bisect_left
from heapq import merge
from typing import Iterable, Iterator, NamedTuple, Sequence

from genz_lio.config import Config
from genz_lio.core.calibration.rig import GREATEST_OFFSET
from genz_lio.core.data import ImuSample, Scan, WheelSample
from genz_lio.core.map.voxel_map import PointSink
from genz_lio.events import EventLog
from genz_lio.pipeline.tracker import Timed, Tracker
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.synchroniser import Packet, Synchroniser
from genz_lio.simulation.recording import Recording


def _arrival(item: Scan | ImuSample) -> float:
    return item.end if isinstance(item, Scan) else item.time


class Tape(NamedTuple):
    """A recording's data. Unless it is `stored`, it is cast as it plays, and plays once."""

    scans: Iterable[Scan]
    samples: Iterable[ImuSample]
    wheels: Sequence[WheelSample] = ()

    @classmethod
    def of(cls, recording: Recording) -> Tape:
        return cls((sweep.scan() for sweep in recording.sweeps()), recording.imu_samples())

    def stored(self) -> Tape:
        return Tape(list(self.scans), list(self.samples), self.wheels)

    def after(self, time: float) -> Tape:
        """As if the odometry had been switched on then."""
        scans, samples = (scan for scan in self.scans if scan.stamp > time), (s for s in self.samples if s.time > time)
        return Tape(scans, samples, [sample for sample in self.wheels if sample.time > time])

    def play(self, config: Config, on_evict: PointSink | None = None, evict_at_end: bool = False) -> Iterator[Timed]:
        tracker = Tracker(config, EventLog(), on_evict)
        yield from self.feed(tracker)
        if on_evict and evict_at_end:
            on_evict(tracker.odometry.map_points())

    def feed(self, tracker: Tracker) -> Iterator[Timed]:
        stamps, given = [sample.time for sample in self.wheels], 0
        for packet in self._packets():
            first, given = given, bisect_left(stamps, packet.decoded.scan.end + GREATEST_OFFSET)
            yield from tracker.feed(packet._replace(wheels=self.wheels[first:given]))
        yield from tracker.finish()

    def _packets(self) -> Iterator[Packet]:
        synchroniser = Synchroniser(EventLog(), GREATEST_OFFSET)
        streams: list[Iterable[Scan | ImuSample]] = [self.samples, self.scans]
        for item in merge(*streams, key=_arrival):
            yield from synchroniser.add_scan(Decoded(item)) if isinstance(item, Scan) else synchroniser.add_imu(item)
        yield from synchroniser.finish()


def replay(recording: Recording, config: Config | None = None, on_evict: PointSink | None = None) -> Iterator[Timed]:
    return Tape.of(recording).play(config or recording.config(), on_evict)
