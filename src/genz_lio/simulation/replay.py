"""Feeds a simulated recording to the estimator without a bag in between."""

from __future__ import annotations

from typing import Iterator

from genz_lio.config import Config
from genz_lio.core.map.voxel_map import PointSink
from genz_lio.events import EventLog
from genz_lio.pipeline.tracker import Timed, Tracker
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.synchroniser import Synchroniser
from genz_lio.simulation.recording import Recording


def replay(recording: Recording, config: Config | None = None, on_evict: PointSink | None = None) -> Iterator[Timed]:
    events, samples = EventLog(), recording.imu_samples()
    synchroniser, tracker = Synchroniser(events), Tracker(config or recording.config(), events, on_evict)
    for sweep in recording.sweeps():
        packets = synchroniser.add_scan(Decoded(sweep.scan()))
        while not packets and (sample := next(samples, None)):
            packets = synchroniser.add_imu(sample)
        for packet in packets:
            yield from tracker.feed(packet)
    yield from tracker.finish()
