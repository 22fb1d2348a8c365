"""Publishes /diagnostics and notices silent topics, by the wall clock, so that it works while /clock stands still."""

from __future__ import annotations

import threading
import time
from collections import deque
from typing import Any, Callable

import numpy as np
import rospy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from genz_lio.core.data import Estimate, Status
from genz_lio.core.reasons import Reason
from genz_lio.events import Event, EventLog
from genz_lio.localisation.states import FAILED, LOCALISED, SEARCHING, Fix
from genz_lio.pipeline.calibration_figures import calibration_figures
from genz_lio.ros.inputs import ScanImuFilter
from genz_lio.ros.localisation import MapOutputs
from genz_lio.ros.parameters import Parameters
from genz_lio.ros.topic_watch import TopicWatch
from genz_lio.sensors import wire

PERIOD = 0.5  # s
PAUSED_TICKS = 5
STALE_AFTER = 1.2  # s without an estimate
RECENT_WARNING = 5.0  # s for which a warning stays in the status message
_DROPS = "overload", "scan_without_imu", "scan_out_of_order", "malformed_cloud"
_LEVELS = {
    **dict.fromkeys((Status.TRACKING.value, LOCALISED), DiagnosticStatus.OK),
    **dict.fromkeys((Status.LOST.value, FAILED), DiagnosticStatus.ERROR),
}


class Monitor:
    def __init__(
        self,
        name: str,
        parameters: Parameters,
        inputs: ScanImuFilter,
        events: EventLog,
        queued: Callable[[], int],
        in_map: MapOutputs | None,
    ) -> None:
        self._name, self._events, self._queued, self._in_map = name, events, queued, in_map
        self.refusal = ""  # why the input gives no odometry
        self._inputs, topics, optional = inputs, parameters.config.topics, parameters.preset_topics
        lidars = topics.lidars[0], "points", wire.CLOUD_TYPES, lambda: inputs.frontend.scans_read
        self._topics = [
            TopicWatch(*lidars, optional=topics.lidars == [optional.points]),
            TopicWatch(topics.imu, "imu", (wire.IMU_TYPE,), lambda: inputs.imu_read, topics.imu == optional.imu),
        ]
        if topics.wheels:
            self._topics.append(
                TopicWatch(topics.wheels, "wheels", wire.WHEEL_TYPES, lambda: inputs.wheels_read, False)
            )
        self._recent: deque[tuple[float, float, float]] = deque(maxlen=50)  # when, latency and scan time in ms
        self._estimate: Estimate | None = None
        self._warning, self._coasted_at = (-np.inf, ""), -np.inf
        self._clock, self._paused_ticks, self._idle = rospy.get_rostime(), 0, 0.0
        self._publisher = rospy.Publisher("/diagnostics", DiagnosticArray, queue_size=10)
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, name="genz_lio monitor", daemon=True)
        self._thread.start()

    def estimated(self, estimate: Estimate, latency_ms: float, scan_ms: float) -> None:
        self._recent.append((time.monotonic(), latency_ms, scan_ms))
        self._estimate, self._idle = estimate, 0.0

    def coasted(self) -> None:
        self._coasted_at = time.monotonic()

    def restarted(self) -> None:
        self._estimate, self.refusal = None, ""

    def warned(self, event: Event) -> None:
        """Those that tell of the state are outdated once it changes."""
        if not event.kind.startswith((Status.DEGRADED.value, Status.LOST.value)):
            self._warning = time.monotonic(), event.message

    def close(self) -> None:
        self._stopped.set()
        self._thread.join()
        self._publisher.unregister()

    def _run(self) -> None:
        while not self._stopped.wait(PERIOD):
            clock, now = rospy.get_rostime(), time.monotonic()
            paused, self._clock = clock == self._clock and not clock.is_zero(), clock
            self._paused_ticks, self._idle = (
                (self._paused_ticks + 1, self._idle) if paused else (0, self._idle + PERIOD)
            )
            if self._paused_ticks == PAUSED_TICKS:
                self._events.warn("clock_paused", "/clock stands still: the bag is paused or has ended.")
            for topic in self._topics:
                absent = topic.name
                if other := topic.stand_in(now):
                    self._events.decided(topic.option, f"Using {other}, since nobody publishes the preset's {absent}.")
                    self._inputs.subscribe(**{topic.option: other})
                if complaint := topic.silence(now, paused):
                    self._events.warn("silent_topic", complaint)
            message = DiagnosticArray(status=[self._status(now), *self._localisation()])
            message.header.stamp = clock
            self._publisher.publish(message)

    def _state(self) -> tuple[Status, str]:
        estimate = self._estimate
        if self.refusal:
            return Status.LOST, self.refusal
        if estimate is None:
            return Status.INITIALISING, ""
        if time.monotonic() - self._coasted_at < PERIOD:
            return Status.DEGRADED, Reason.NO_SCANS.value
        if self._idle > STALE_AFTER:
            lost = self._idle > self._inputs.config.tracking.lost_after or estimate.status is Status.LOST
            return Status.LOST if lost else Status.DEGRADED, f"no estimate for {self._idle:.0f} s"
        return estimate.status, estimate.reason

    def _calibration(self, estimate: Estimate) -> dict[str, str]:
        figures = calibration_figures(estimate.calibration, self._inputs.config)
        return {
            f"calibration/{key}": " ".join(f"{number:.6f}" for number in np.atleast_1d(value))
            for key, value in figures.items()
            if key != "online"
        }

    def _localisation(self) -> list[DiagnosticStatus]:
        if not self._in_map:
            return []
        fix = self._in_map.fix
        if self._idle > STALE_AFTER and fix.map_from_world is not None:  # it is searched for anew when scans come
            fix = Fix(SEARCHING)
        values = {"state": fix.state, "inliers": f"{fix.inliers:.2f}", "sigma_m": f"{fix.sigma:.3f}"}
        level, pairs = _LEVELS.get(fix.state, DiagnosticStatus.WARN), [KeyValue(*item) for item in values.items()]
        return [DiagnosticStatus(level, f"{self._name}: localisation", fix.state, self._name, pairs)]

    def _status(self, now: float) -> DiagnosticStatus:
        (state, reason), counts, estimate = self._state(), self._events.counts(), self._estimate
        times, latencies, costs = np.array(list(self._recent) or [(0.0, 0.0, 0.0)]).T
        wheels = estimate.wheels._asdict() if estimate and estimate.wheels else {}
        values: dict[str, Any] = {
            "state": state.value,
            "points_hz": self._topics[0].rate,
            "imu_hz": self._topics[1].rate,
            "odom_hz": np.count_nonzero(times > now - 2) / 2,
            "latency_ms": latencies.mean(),
            "latency_p95_ms": np.percentile(latencies, 95),
            "scan_ms": costs.mean(),
            "queued_scans": self._queued(),
            "dropped_scans": sum(counts.get(kind, 0) for kind in _DROPS),
            **(estimate.statistics._asdict() if estimate else {}),
            **(self._calibration(estimate) if estimate else {}),
            **{f"wheels/{key}": value for key, value in wheels.items()},
            **{f"fault/{kind}": count for kind, count in counts.items()},
        }
        warning = self._warning[1] if now - self._warning[0] < RECENT_WARNING else ""
        pairs = [
            KeyValue(key, f"{value:.4g}" if isinstance(value, float) else str(value)) for key, value in values.items()
        ]
        text = ": ".join(part for part in dict.fromkeys((state.value, reason, warning)) if part)
        return DiagnosticStatus(
            _LEVELS.get(state.value, DiagnosticStatus.WARN), f"{self._name}: odometry", text, self._name, pairs
        )
