"""Feeds packets to the estimator, times it, and reports how it fares."""

from __future__ import annotations

import math
import re
import time
from collections import deque
from dataclasses import replace
from functools import partial
from typing import Any, Callable, NamedTuple

from genz_lio.config import Config
from genz_lio.core.data import Estimate, ImuSample, Scan, Status
from genz_lio.core.estimator import IMU_MEMORY
from genz_lio.core.map.voxel_map import PointSink
from genz_lio.core.odometry import Odometry, PoseSink
from genz_lio.core.reasons import Reason
from genz_lio.diagnosis.corrections import Corrections
from genz_lio.diagnosis.findings import REFUSED, STAMPS_CORRECTED, WARNINGS, Finding
from genz_lio.diagnosis.watch import Watch
from genz_lio.events import EventLog
from genz_lio.pipeline.wheel_feed import WheelFeed
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.imu_stream import GREATEST_GYRO, IMPLAUSIBLE
from genz_lio.sensors.synchroniser import LEAST_INTERVAL, Packet


class Timed(NamedTuple):
    estimate: Estimate
    milliseconds: float  # from the decoded scan to the updated map; start-up is shared among its scans
    scan: Scan | None  # that the estimate is of, unless its pose is merely held


class Tracker:
    """If the motion shows that the input is misread, it either mends that or stops."""

    def __init__(self, config: Config, events: EventLog, on_evict: PointSink | None = None) -> None:
        self.odometry = Odometry(config, on_evict)
        self.findings: list[Finding] = []
        self._events, self._corrections, self._watch = events, Corrections(), Watch(config)
        self._wheels = WheelFeed(config.topics.wheels, events)
        self._pending: list[Decoded] = []  # as they came: the scans whose estimates are still to come
        self._scans: dict[float, Scan] = {}  # those as the odometry got them, by their stamps
        self._waiting: deque[ImuSample] = deque()
        self._given: deque[ImuSample] = deque()  # back to a little before the pending scans
        self._newest = self._last_end = -math.inf  # of the samples and of the scans
        self._clock_offsets = deque([(-math.inf, 0.0)], maxlen=8)  # each from a scan's end on
        self._offset = self._spent = 0.0
        self._has_imu = False
        self._repeated: float | None = None  # the stamp of a scan that ended one map and began the next
        self._last: Estimate | None = None  # that was given out
        if notices := config.notices():
            events.decided("retired", " ".join(notices))

    @property
    def discovered(self) -> dict[str, Any]:
        """The settings that the motion has shown to be right, and that were applied."""
        return dict(self._corrections.settings)

    @property
    def refusal(self) -> Finding | None:
        return self.findings[-1] if self.findings and self.findings[-1].kind == REFUSED else None

    @property
    def busy(self) -> bool:
        """Whether the next scans may take long, since other readings of the input are being tried."""
        return self._watch.busy

    def reach(self, packet: Packet) -> float:
        """The time up to which the packet's scan needs IMU samples. It gets no more, however many have come."""
        return packet.decoded.scan.end + max(self._offset, 0.0)

    def feed(self, packet: Packet, on_pose: PoseSink | None = None) -> list[Timed]:
        """`on_pose` may get the pose of the first result ahead of it."""
        if self.refusal:
            self._events.warn(REFUSED, self.refusal.message, packet.decoded.scan.end)
            return []
        return self._timed(lambda: self._estimate(packet, on_pose and partial(self._pass_on, on_pose)))

    def finish(self) -> list[Timed]:
        results = [] if self.refusal else self._timed(self.odometry.finish)
        if not self.refusal and (finding := self._watch.finish()):
            self._note(finding, self._last_end)
        return results

    def _note(self, finding: Finding, time: float) -> None:
        self._events.warn(finding.kind, finding.message, time)
        self.findings.append(finding)
        self._corrections.settings.update({} if finding.kind in (REFUSED, *WARNINGS) else finding.settings)

    def _pass_on(self, on_pose: PoseSink, estimate: Estimate) -> None:
        """Not before the first results, which a finding may withdraw. The receiver's time is not the scan's."""
        if self._last and self._last.time < estimate.time:
            begun = time.perf_counter()
            on_pose(self._on_the_imus_clock(estimate))
            self._spent -= time.perf_counter() - begun

    def _estimate(self, packet: Packet, on_pose: PoseSink | None) -> list[Estimate]:
        samples, decoded = self._due_samples(packet), self._corrections.scan(packet.decoded)
        self._add_imu(samples)
        for sample in self._wheels.due(packet):
            self.odometry.add_wheels(sample)
        end, estimates = decoded.scan.end, []
        if packet.clock_offset != self._clock_offsets[-1][1]:
            self._clock_offsets.append(((end + max(self._last_end, end - 1)) / 2 + self._offset, packet.clock_offset))
        if end < self._last_end + LEAST_INTERVAL:
            self._events.warn("scan_out_of_order", "A scan that is not after the last one is left out.", end)
            return []
        self._pending = [*self._pending, packet.decoded] if self.odometry.starting else [packet.decoded]
        while len(self._given) > 1 and self._given[0].time < self._pending[0].scan.start - IMU_MEMORY:
            self._given.popleft()
        if not self._has_imu:  # after a reset during a gap in the IMU's samples
            self._events.warn("scan_without_imu", "A scan that no IMU samples cover is left out.", end)
        else:
            estimates = self._process(decoded.scan, on_pose)
        finding = self._watch.observe(decoded, list(map(self._corrections.sample, samples)), estimates)
        return self._act_on(finding, estimates) if finding else estimates

    def _process(self, scan: Scan, on_pose: PoseSink | None = None) -> list[Estimate]:
        self._scans = {**self._scans, scan.stamp: scan} if self.odometry.starting else {scan.stamp: scan}
        self._last_end = scan.end
        return self.odometry.process(scan, on_pose=on_pose)

    def _due_samples(self, packet: Packet) -> list[ImuSample]:
        self._waiting.extend(sample for sample in packet.imu if sample.time > self._newest)
        self._newest, due, reach = self._waiting[-1].time if self._waiting else self._newest, [], self.reach(packet)
        while self._waiting and not (self._given and self._given[-1].time >= reach):
            due.append(self._waiting.popleft())
            self._given.append(due[-1])
        return due

    def _add_imu(self, samples: list[ImuSample]) -> None:
        for sample in map(self._corrections.sample, samples):
            if math.hypot(*sample.gyro) > GREATEST_GYRO:
                self._events.warn("imu_implausible", IMPLAUSIBLE, sample.time)
            else:
                self.odometry.add_imu(sample)
                self._has_imu = True

    def _act_on(self, finding: Finding, estimates: list[Estimate]) -> list[Estimate]:
        self._note(finding, self._last_end)
        if finding.kind in WARNINGS:
            return estimates
        shown = estimates if self._last else []  # a start-up that was misread is not
        if finding.kind == REFUSED:
            return shown
        last = shown[-1] if shown else self._last
        scans = [self._corrections.scan(decoded).scan for decoded in self._pending]
        holding = shown and shown[-1].status is not Status.LOST and not self._watch.in_conflict
        self._watch = Watch(self.odometry.config.updated(self._corrections.settings))
        self._offset, self._last_end = 0.0, scans[-1].end
        if holding and finding.kind == STAMPS_CORRECTED:  # a new map would risk more than a slightly blurred one
            self.odometry.retime(scans[-1].end)
            return shown
        self.odometry.start_again(last)
        self._repeated = scans[-1].stamp if shown else None
        self._has_imu = False
        self._add_imu(list(self._given))
        return shown + [estimate for scan in scans if self._has_imu for estimate in self._process(scan)]

    def _timed(self, work: Callable[[], list[Estimate]]) -> list[Timed]:
        begun, estimates = time.perf_counter(), []
        for estimate in work():
            if not self._last or (estimate.time > self._last.time and not self._repeats(estimate)):
                self._last, self._offset = estimate, estimate.calibration.time_offset
                estimates.append(self._on_the_imus_clock(estimate))
        self._spent += time.perf_counter() - begun
        if not estimates:
            return []
        share, self._spent = 1e3 * self._spent / len(estimates), 0.0
        for estimate in estimates:
            self._report(estimate)
        return [
            Timed(item, share, self._scans.get(item.deskewing.stamp) if item.deskewing else None) for item in estimates
        ]

    def _repeats(self, estimate: Estimate) -> bool:
        new_map = self._last is not None and estimate.epoch != self._last.epoch
        return new_map and estimate.deskewing is not None and estimate.deskewing.stamp == self._repeated

    def _on_the_imus_clock(self, estimate: Estimate) -> Estimate:
        offset = next((offset for begun, offset in reversed(self._clock_offsets) if begun < estimate.time), 0.0)
        return replace(estimate, belief=replace(estimate.belief, time=estimate.time + offset)) if offset else estimate

    def _report(self, estimate: Estimate) -> None:
        self._wheels.report(estimate)
        if estimate.status is Status.LOST:
            self._events.warn("lost", "Track is lost: for too long, no scan could be placed in the map.", estimate.time)
        elif estimate.status is Status.DEGRADED:
            kind = "degraded_" + re.sub(r"\W+", "_", estimate.reason.lower().replace("the ", ""))
            self._events.warn(kind, f"Degraded: {estimate.reason}.", estimate.time)
        if estimate.cause in (Reason.FOUND_AGAIN, Reason.NEW_MAP):
            self._events.warn(estimate.cause.name.lower(), f"{estimate.reason.capitalize()}.", estimate.time)
