"""Pairs each scan with all the IMU samples up to its end."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections import deque
from itertools import takewhile
from statistics import median
from typing import NamedTuple, Sequence

from genz_lio.core.data import SCAN_GAP, ImuSample, WheelSample
from genz_lio.core.inertial.buffer import GAP, longest_interval
from genz_lio.events import EventLog
from genz_lio.sensors.clock_rates import RateWatch
from genz_lio.sensors.clock_steps import Arrival, ClockSteps, Item, Step
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.imu_stream import JUMP

MOST_SCANS = 30  # waiting for the IMU
SILENT_SCANS, SILENT_FOR = 5, 0.35  # that arrive live with no IMU sample, over so many seconds, before they go on alone
MOST_SAMPLES = 100_000  # waiting for a scan
CLOCKS_APART = 3.0  # s
CLOCK_EVIDENCE = 10  # scans in a row
LAST_SCAN_MARGIN = 0.15  # s beyond the last IMU sample up to which a final scan is still used
RECENT_SAMPLES, RATE_SAMPLES = 5000, 16
SLOWEST_IMU = 40.0  # Hz
LEAST_INTERVAL = 1e-3  # s between scans
_SILENT = "No usable IMU samples come, so the scans carry on alone. Check the IMU's driver and cable."


class Packet(NamedTuple):
    decoded: Decoded
    imu: list[ImuSample]  # those since the last packet, up to the first at or after the scan's end and look-ahead
    restart: bool  # time went back before this packet
    received: float  # whatever the caller gave with the scan
    clock_offset: float = 0.0  # s that the IMU's clock reads more than these times, after steps of it were bridged
    wheels: Sequence[WheelSample] = ()  # those that have come since the last packet, with the IMU's own stamps

    def after(self, dropped: Packet) -> Packet:
        """This packet with what must be kept of the one before it."""
        if self.restart:
            return self
        return self._replace(imu=(dropped.imu + self.imu)[-MOST_SAMPLES:], restart=dropped.restart)


class Synchroniser:
    """Unless a clock steps, the packets depend on the stamps alone, and not on how the two streams interleave."""

    def __init__(self, events: EventLog, look_ahead: float = 0.0) -> None:
        """A scan waits for the samples up to `look_ahead` seconds after its end, which a late IMU needs."""
        self._events, self._look_ahead = events, look_ahead
        self._scans: list[tuple[Decoded, float]] = []
        self._apart = 0
        self._unheard, self._unheard_since = 0, 0.0  # scans since the last IMU sample, and when the first was received
        self._restart = False
        self._steps = ClockSteps(events)
        self._offsets = [(-math.inf, 0.0)]  # of the IMU's clock, each from a bridged time on
        self._intervals: deque[float] = deque(maxlen=RATE_SAMPLES)
        self._begin()

    def _begin(self) -> None:
        self._rates = RateWatch(self._events)
        self._imu: list[ImuSample] = []
        self._recent: deque[ImuSample] = deque(maxlen=RECENT_SAMPLES)
        self._first_imu, self.newest_imu = math.inf, -math.inf
        self._sent_imu = self._sent_scan = -math.inf

    def add_imu(self, sample: ImuSample) -> list[Packet]:
        """Takes a sample that has passed ImuStream, and gives the packets that it completes."""
        return self._take(self._steps.add(sample))

    def add_scan(self, decoded: Decoded, received: float = 0.0) -> list[Packet]:
        return self._take(self._steps.add(Arrival(decoded, received)))

    def samples_after(self, time: float) -> list[ImuSample]:
        """Those that have come, whether or not a packet holds them yet."""
        return list(takewhile(lambda sample: sample.time > time, reversed(self._recent)))[::-1]

    def _take(self, items: list[Item | Step]) -> list[Packet]:
        packets = []
        for item in items:
            if isinstance(item, Step):
                self._offsets = [*self._offsets[-MOST_SCANS:], (self.newest_imu, item.offset)]
            else:
                packets += self._add_scan(*item) if isinstance(item, Arrival) else self._add_imu(item)
        return packets

    def _add_imu(self, sample: ImuSample) -> list[Packet]:
        step, packets, self._unheard = sample.time - self.newest_imu, [], 0
        if step <= -JUMP:
            packets = self._ready(self.newest_imu)
            self._events.warn(
                "time_jump", f"Time went back by {-step:.1f} s, so the odometry starts afresh.", sample.time
            )
            self._begin()
            self._restart, self._offsets = True, [(-math.inf, self._offsets[-1][1])]
        elif step <= 0:
            self._add_late(sample)
            return []
        elif step < math.inf:
            self._watch_rate(step, sample.time)
        self._imu.append(sample)
        self._recent.append(sample)
        self._first_imu, self.newest_imu = min(self._first_imu, sample.time), sample.time
        if len(self._imu) > MOST_SAMPLES:
            self._events.warn("imu_unused", "Old IMU samples that no scan has claimed are left out.", sample.time)
            del self._imu[: MOST_SAMPLES // 2]
        horizon = self.newest_imu - self._look_ahead
        return packets + self._ready(horizon) if any(item.scan.end <= horizon for item, _ in self._scans) else packets

    def _add_scan(self, decoded: Decoded, received: float) -> list[Packet]:
        self._watch_clocks(decoded.scan.end)
        if not self._unheard:
            self._rates.add(decoded.scan.stamp, self.newest_imu)
        self._scans.append((decoded, received))
        self._unheard, self._unheard_since = self._unheard + 1, self._unheard_since if self._unheard else received
        live = self._unheard >= SILENT_SCANS and received - self._unheard_since > SILENT_FOR
        full = len(self._scans) > MOST_SCANS and self._unheard > MOST_SCANS // 2
        if (live or full or self._unheard > MOST_SCANS) and (packets := self._without_imu()):
            return packets
        if len(self._scans) > MOST_SCANS:
            self._leave_out(self._scans.pop(0)[0])
        return self._ready(self.newest_imu - self._look_ahead)

    def finish(self) -> list[Packet]:
        """At the end of the data."""
        packets = self._take(self._steps.finish()) + self._ready(self.newest_imu + LAST_SCAN_MARGIN)
        packets += self._without_imu()
        while self._scans:
            self._leave_out(self._scans.pop(0)[0])
        return packets

    def _without_imu(self) -> list[Packet]:
        """The waiting scans, once any were paired. One whose stamp lies far from the others' is left to wait."""
        ends = [self._sent_scan, *(decoded.scan.end for decoded, _ in self._scans)]
        horizon = max((end for before, end in zip(ends, ends[1:]) if 0 < end - before < 2 * JUMP), default=-math.inf)
        packets = self._ready(horizon) if self._sent_scan > -math.inf else []
        if packets and horizon > self.newest_imu + LAST_SCAN_MARGIN:
            self._events.warn("imu_silent", _SILENT, horizon)
        return packets

    def _add_late(self, sample: ImuSample) -> None:
        place = bisect_left([waiting.time for waiting in self._imu[-1000:]], sample.time) + max(
            len(self._imu) - 1000, 0
        )
        if sample.time == self._sent_imu or (place < len(self._imu) and self._imu[place].time == sample.time):
            self._events.warn("imu_duplicate", "An IMU sample repeats a stamp and is left out.", sample.time)
            return
        in_time = sample.time > self._sent_imu and (place == 0 or self._imu[place - 1].time < sample.time)
        fate = "is put in its place" if in_time else "is left out"
        self._events.warn("imu_out_of_order", f"An IMU sample came out of order and {fate}.", sample.time)
        if in_time:
            self._imu.insert(place, sample)

    def _watch_rate(self, step: float, time: float) -> None:
        intervals = self._intervals
        if step > GAP and intervals and step > longest_interval(median(intervals)):
            self._events.warn(
                "imu_gap", f"No IMU sample for {step:.2f} s; the scans alone give the motion there.", time
            )
        intervals.append(step)
        if len(intervals) == RATE_SAMPLES - 1 and (rate := 1 / median(intervals)) < SLOWEST_IMU:
            message = (
                f"The IMU is slow, at {rate:.0f} Hz, which costs accuracy in quick motion. Set it to 100 Hz or more."
            )
            self._events.warn("imu_slow", message, time)

    def _watch_clocks(self, end: float) -> None:
        offset = self.newest_imu - end
        self._apart = self._apart + 1 if CLOCKS_APART < abs(offset) < math.inf and self._sent_scan == -math.inf else 0
        if self._apart >= CLOCK_EVIDENCE:
            self._events.warn(
                "clocks_apart",
                f"The sensors' clocks are far apart: IMU stamps are {offset:+.2f} s from the LiDAR's. Synchronise the "
                "sensors, or add that to lidar.time_offset; `genz-lio check` measures it.",
                end,
            )

    def _ready(self, horizon: float) -> list[Packet]:
        packets: list[Packet] = []
        while True:
            earliest = max(self._sent_scan + LEAST_INTERVAL, self._first_imu)
            ends = [decoded.scan.end for decoded, _ in self._scans]
            place = next((place for place, end in enumerate(ends) if earliest <= end <= horizon), None)
            if place is None:
                return packets
            passed, (decoded, received) = self._scans[:place], self._scans[place]
            del self._scans[: place + 1]
            for other in reversed(passed):
                if ends[place] < other[0].scan.end < horizon + JUMP:
                    self._scans.insert(0, other)
                else:
                    self._leave_out(other[0])
            packets.append(self._pack(decoded, received))

    def _pack(self, decoded: Decoded, received: float) -> Packet:
        end = decoded.scan.end
        if SCAN_GAP < end - self._sent_scan < math.inf:
            self._events.warn(
                "scan_gap", f"No scan for {end - self._sent_scan:.2f} s; check the driver and the link.", end
            )
        reach = end + self._look_ahead
        count = 0 if self._sent_imu >= reach else bisect_left([sample.time for sample in self._imu], reach) + 1
        offset = next(offset for begun, offset in reversed(self._offsets) if begun < end)
        packet = Packet(decoded, self._imu[:count], self._restart, received, offset)
        del self._imu[:count]
        self._sent_imu = packet.imu[-1].time if packet.imu else self._sent_imu
        self._sent_scan, self._restart = end, False
        return packet

    def _leave_out(self, decoded: Decoded) -> None:
        end = decoded.scan.end
        if end < self._sent_scan + LEAST_INTERVAL and end >= self._first_imu:
            self._events.warn("scan_out_of_order", "A scan that is not after the last one is left out.", end)
        else:
            self._events.warn("scan_without_imu", "A scan that no IMU samples cover is left out.", end)
