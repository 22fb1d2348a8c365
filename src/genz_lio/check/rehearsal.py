"""Runs a stretch just as `genz-lio run` would, to learn what that finds, and to get its scans and samples."""

from __future__ import annotations

from typing import NamedTuple

from genz_lio.check.findings import Findings, Level
from genz_lio.check.survey import KEPT_POINTS
from genz_lio.config import Config
from genz_lio.config.files import Loaded
from genz_lio.core.data import ImuSample, Scan
from genz_lio.diagnosis.findings import STAMPS_CORRECTED, UNEXPLAINED
from genz_lio.diagnosis.stretch import Stretch, thinned
from genz_lio.events import EventLog
from genz_lio.pipeline.tracker import Tracker
from genz_lio.recordings.bag import Bag
from genz_lio.recordings.playback import Playback

ROUNDS = 4  # one for each kind of fault that can hide another
_NAMED = {"second_lidar": Level.FAULT, "lidars_apart": Level.FAULT, "clock_step": Level.NOTE}
_DECIDED = "sectors", "lidars"


class Rehearsed(NamedTuple):
    data: Stretch
    unexplained: bool  # the scans kept disagreeing with the IMU


def _play(playback: Playback, start: float, duration: float) -> tuple[Tracker, Rehearsed]:
    tracker = Tracker(playback.config, playback.events)
    scans: list[Scan] = []
    samples: list[ImuSample] = []
    for packet in (packet for batch in playback.packets(start, duration, ahead=False) for packet in batch):
        if (packet.restart and scans) or any(finding is not UNEXPLAINED for finding in tracker.findings):
            break
        tracker.feed(packet)
        scans += [thinned(packet.decoded.scan, KEPT_POINTS)] if len(packet.decoded.scan.points) else []
        samples += packet.imu
    if not tracker.discovered:
        tracker.finish()
    return tracker, Rehearsed(Stretch.of(scans, samples), UNEXPLAINED in tracker.findings)


def rehearse(findings: Findings, bag: Bag, config: Config, start: float, duration: float) -> Rehearsed | None:
    """Repeats it with each fix that is found. None if the input is refused for good."""
    for _ in range(ROUNDS):
        events = EventLog()
        tracker, stretch = _play(Playback(bag, Loaded(config, [], config.topics), events), start, duration)
        found = [finding for finding in tracker.findings if finding is not UNEXPLAINED]
        if not found:
            break
        kind, subject, message, settings = found[0]
        findings.add(Level.NOTE if kind == STAMPS_CORRECTED else Level.FAULT, subject, message)
        if not settings:
            return None
        findings.fixes.update(settings)
        config = config.updated(settings)
    for event in {event.kind: event for event in events.events()}.values():
        if event.kind in (*_NAMED, *_DECIDED):
            findings.add(_NAMED.get(event.kind, Level.OK), "Messages", event.message)
    return stretch
