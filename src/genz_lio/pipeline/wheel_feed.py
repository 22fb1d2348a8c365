"""Hands the estimator the wheel samples up to each scan's end, and reports how they fare."""

from __future__ import annotations

import math

from genz_lio.core.aiding.wheels import SILENT, SLIPPING
from genz_lio.core.data import Estimate, WheelSample
from genz_lio.events import EventLog
from genz_lio.sensors.synchroniser import Packet

APART = 5.0  # s from the scans beyond which a sample is on another clock
SILENT_SCANS, SLIPPING_SCANS = 15, 3  # in a row, before a warning
_SLIP = (
    "The wheels disagree with the scans or the IMU, and are not used meanwhile: they slip, or the robot is lifted. "
    "If it lasts, check the twist's frame, sign and unit."
)


class WheelFeed:
    def __init__(self, topic: str, events: EventLog) -> None:
        self._topic, self._events = topic, events
        self._waiting: list[WheelSample] = []
        self._last_end = math.inf  # of the scans
        self._newest, self._state, self._lasted = -math.inf, "", 0

    def due(self, packet: Packet) -> list[WheelSample]:
        """No later ones are given, so that the poses do not depend on how far the reading is ahead."""
        end, due = packet.decoded.scan.end, []
        self._last_end = min(self._last_end, end)
        arrived = [sample._replace(time=sample.time - packet.clock_offset) for sample in packet.wheels]
        samples, self._waiting = sorted(self._waiting + arrived, key=lambda sample: sample.time), []
        for sample in samples:
            if not self._last_end - APART < sample.time < end + APART and self._newest < self._last_end - APART:
                message = f"The wheels' stamps are {sample.time - end:+.1f} s from the scans', so they are left out."
                self._events.warn("wheels_apart", f"{message} Put all sensors on one clock.", end)
            elif sample.time > end:
                self._waiting += [sample] if sample.time < end + APART else []
            elif sample.time > self._newest:
                self._newest = sample.time
                due.append(sample)
            else:
                self._events.warn("wheels_out_of_order", "A wheel sample repeats a stamp or is late; left out.", end)
        self._last_end = end
        return due

    def report(self, estimate: Estimate) -> None:
        state = estimate.wheels.state if estimate.wheels else SILENT
        self._state, self._lasted = state, self._lasted * (state == self._state) + 1
        if state == SLIPPING and self._lasted >= SLIPPING_SCANS:
            self._events.warn("wheels_slip", _SLIP, estimate.time)
        elif state == SILENT and self._lasted >= SILENT_SCANS and self._topic:
            message = f"No wheel odometry from {self._topic} covers the scans; the odometry goes on without it."
            self._events.warn("wheels_silent", f"{message} Check the driver and the topic's name.", estimate.time)
