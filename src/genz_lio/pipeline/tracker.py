"""Feeds packets to the estimator, times it, and reports how it fares."""

from __future__ import annotations

import math
import time
from collections import deque
from typing import Callable, NamedTuple

from genz_lio.config import Config
from genz_lio.core.data import Estimate, ImuSample, Status
from genz_lio.core.map.voxel_map import PointSink
from genz_lio.core.odometry import Odometry
from genz_lio.events import EventLog
from genz_lio.pipeline.stamp_convention import END, StampConvention
from genz_lio.sensors.synchroniser import LEAST_INTERVAL, Packet

STAMPS_CORRECTED = "stamps_corrected"
_CHECK = "Run `genz-lio check` on a bag of this rig: a wrong extrinsic, clock or unit is the usual cause."


class Timed(NamedTuple):
    estimate: Estimate
    milliseconds: float  # from the decoded scan to the updated map; start-up is shared among its scans


class Tracker:
    def __init__(self, config: Config, events: EventLog, on_evict: PointSink | None = None) -> None:
        self.odometry = Odometry(config, on_evict)
        self.discovered: dict[str, str] = {}  # settings that the motion has shown to be right
        self._events = events
        self._convention = StampConvention()
        self._last_end = -math.inf
        self._waiting: deque[ImuSample] = deque()
        self._newest = self._added = -math.inf  # the times of the last sample that came, and that the estimator got
        self._offset = self._spent = 0.0

    def reach(self, packet: Packet) -> float:
        """The time up to which the packet's scan needs IMU samples. It gets no more, however many have come."""
        return packet.decoded.scan.end + max(self._offset, 0.0)

    def feed(self, packet: Packet) -> list[Timed]:
        def work() -> list[Estimate]:
            self._add_imu(packet)
            scan = self._convention.corrected(packet.decoded)
            if scan.end < self._last_end + LEAST_INTERVAL:
                self._events.warn("scan_out_of_order", "A scan that is not after the last one is left out.", scan.end)
                return []
            if self._added == -math.inf:  # after a reset during a gap in the IMU's samples
                self._events.warn("scan_without_imu", "A scan that no IMU samples cover is left out.", scan.end)
                return []
            if self.odometry.config.tracking.lost_after < scan.end - self._last_end < math.inf:
                self._events.warn(
                    "lost", "Track is lost: too long without scans. A new map begins at the last pose.", scan.end
                )
            self._last_end = scan.end
            estimates = self.odometry.process(scan)
            if self._convention.weigh(packet.decoded, packet.imu, estimates):
                self._report_stamps(scan.end)
            return estimates

        return self._timed(work)

    def finish(self) -> list[Timed]:
        return self._timed(self.odometry.finish)

    def _add_imu(self, packet: Packet) -> None:
        self._waiting.extend(sample for sample in packet.imu if sample.time > self._newest)
        self._newest, reach = self._waiting[-1].time if self._waiting else self._newest, self.reach(packet)
        while self._waiting and self._added < reach:
            self._added = self._waiting[0].time
            self.odometry.add_imu(self._waiting.popleft())

    def _timed(self, work: Callable[[], list[Estimate]]) -> list[Timed]:
        begun = time.perf_counter()
        estimates = work()
        self._spent += time.perf_counter() - begun
        if not estimates:
            return []
        share, self._spent = 1e3 * self._spent / len(estimates), 0.0
        self._offset = estimates[-1].calibration.time_offset
        for estimate in estimates:
            if estimate.status is Status.LOST:
                self._events.warn(
                    "lost", f"Track is lost: {estimate.reason}. A new map will begin. {_CHECK}", estimate.time
                )
            elif estimate.status is Status.DEGRADED:
                advice = f" {_CHECK}" if "map" in estimate.reason or "disagree" in estimate.reason else ""
                kind = "degraded_" + estimate.reason.lower().replace("the ", "").replace(" ", "_")
                self._events.warn(kind, f"Degraded: {estimate.reason}.{advice}", estimate.time)
        return [Timed(estimate, share) for estimate in estimates]

    def _report_stamps(self, time: float) -> None:
        finding, key, value = "the scans are snapshots", "lidar.missing_times", "snapshot"
        if self._convention.reading == END:
            finding, key, value = "the header marks the end of each sweep", "lidar.stamp_at", "end"
        self.discovered = {key: value}
        self._events.warn(STAMPS_CORRECTED, f"The motion shows that {finding}, so {key}={value} is applied.", time)
