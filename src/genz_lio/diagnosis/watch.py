"""Decides when the input is worth testing. A recording that tracks, with a small offset, pays for no test."""

from __future__ import annotations

import math
from collections import deque
from functools import partial
from statistics import median
from typing import Iterator, NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Estimate, ImuSample, Scan, Status
from genz_lio.core.monitor.monitor import GREATEST_DOUBT, HARMLESS
from genz_lio.core.odometry import usable
from genz_lio.core.reasons import DISAGREEMENTS
from genz_lio.core.startup.trial import MOST_POINTS
from genz_lio.diagnosis import findings, imu_alone
from genz_lio.diagnosis.beam_cones import BeamCones, moves
from genz_lio.diagnosis.findings import Finding
from genz_lio.diagnosis.hypotheses import UNIT, Hypotheses, Hypothesis
from genz_lio.diagnosis.sequential import SequentialTest
from genz_lio.diagnosis.stretch import Stretch, thinned
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.imu_stream import GREATEST_GYRO

STRETCH = 6.0  # s that are tested at a time at most
LEAST_SCANS, MOST_SCANS = 8, 32  # in a test
PACE = 30  # times longer a stretch is than the pause after each run on it, in which a node catches up
TRAVELLED, PROVEN = 1.0, math.tau  # m and rad while tracking: the clouds are in no fixed frame; and nothing is misread


class _Entry(NamedTuple):
    scan: Scan
    samples: list[ImuSample]  # since the last scan
    velocity: np.ndarray | None  # in the IMU's frame, if the odometry could be believed


def _upside_down(estimate: Estimate) -> bool:
    """As the LiDAR also seems if the accelerometer's vertical axis is reversed."""
    return bool(estimate.world_from_imu[2, :3] @ estimate.calibration.imu_from_lidar[:3, 2] < -0.5)


class Watch:
    """These faults do not come and go, so the watch ends once the rig has proved itself."""

    def __init__(self, config: Config) -> None:
        self._config = config
        self._test, self._cones = SequentialTest(), BeamCones(config)
        self._entries: deque[_Entry] = deque()
        self._tested_to = self._resume_at = -math.inf  # s
        self._trials: Iterator[Finding | None] | None = None  # on the stretch that is being tested
        self._decoded: Decoded | None = None
        self._last: Estimate | None = None
        self._elapsed = self._travelled = self._turned = 0.0
        self._disagreed = 0.0  # s more of disagreement than of quiet
        self._warned = self._named = False  # of a conflict; and its cause

    @property
    def busy(self) -> bool:
        """Whether the next scans may take long."""
        return self._trials is not None and not self._named

    @property
    def in_conflict(self) -> bool:
        """Whether the scans have disagreed for longer than one mishap explains."""
        return self._disagreed > GREATEST_DOUBT + HARMLESS

    def observe(self, decoded: Decoded, samples: list[ImuSample], estimates: list[Estimate]) -> Finding | None:
        """Takes in the next scan, the samples since the last one, and the estimates that came of them."""
        starting = self._last is None
        for estimate in estimates:
            self._follow(estimate)
        if self._named or (self._turned > PROVEN and not (self._trials or self._test.lead > 0)):
            self._entries.clear()
            return None
        self._keep(decoded, samples, estimates)
        if len(samples) > 2 and median(math.hypot(*sample.gyro) for sample in samples) > GREATEST_GYRO:
            return findings.in_degrees(self._config.imu.gyro_unit)
        if not estimates:
            return None
        if starting and (
            fault := imu_alone.gravity_fault(self._stretch(), self._config.imu) or self._wrong_unit(estimates[-1])
        ):
            return fault
        looking = (
            self._swept
            and not decoded.inferred
            and samples
            and len(self._entries) > 1
            and self._cones.due(estimates[-1])
        )
        if looking and (
            instant := self._cones.look(
                decoded.scan, estimates[-1], Stretch.of([], self._entries[-2].samples + samples).buffer()
            )
        ):
            return findings.deskewed(instant)
        self._trials = self._trials or self._begin(STRETCH / 4 if self._test.lead > 0 else STRETCH / 2)
        if decoded.scan.end < self._resume_at:
            return None
        self._resume_at = decoded.scan.end + (decoded.scan.end - self._entries[0].scan.end) / PACE
        return self._advance() or self._warning(STRETCH)

    def finish(self) -> Finding | None:
        """At the end of the data, answers the question that is open."""
        if self._named:
            return None
        for _ in range(2):
            self._trials = self._trials or self._begin(STRETCH / 8)
            while self._trials:
                if finding := self._advance():
                    return finding
        return self._warning(max(self._elapsed / 2, GREATEST_DOUBT))

    @property
    def _swept(self) -> bool:
        """Whether the points have times that might not hold."""
        timed = self._decoded is not None and self._decoded.scan.times is not None
        return timed and self._config.lidar.deskewed == "auto"

    def _follow(self, estimate: Estimate) -> None:
        elapsed = estimate.time - (self._last or estimate).time
        self._last = estimate
        self._elapsed += elapsed
        disagrees = estimate.cause in DISAGREEMENTS and self._config.tracking.cross_check
        self._disagreed = min(max(self._disagreed + (elapsed if disagrees else -elapsed), 0.0), 2 * STRETCH)
        if estimate.status is Status.TRACKING and moves(estimate):
            self._travelled += elapsed * math.hypot(*estimate.velocity)
            self._turned += elapsed * math.hypot(*estimate.angular_velocity)
        elif disagrees and self._turned <= PROVEN:
            self._turned = 0.0

    def _keep(self, decoded: Decoded, samples: list[ImuSample], estimates: list[Estimate]) -> None:
        believed = estimates and estimates[-1].status is not Status.LOST and not self._disagreed
        velocity = estimates[-1].velocity @ estimates[-1].world_from_imu[:3, :3] if believed else None
        self._entries.append(_Entry(thinned(decoded.scan, MOST_POINTS // 2), samples, velocity))
        self._decoded = decoded
        while len(self._entries) > LEAST_SCANS and decoded.scan.end - self._entries[1].scan.end >= STRETCH:
            self._entries.popleft()

    def _stretch(self, most: float = math.inf) -> Stretch:
        scans = [entry.scan for entry in self._entries if usable(entry.scan, self._config.lidar)]
        return Stretch.of(
            scans[:: int(len(scans) // most) + 1], [sample for entry in self._entries for sample in entry.samples]
        )

    def _wrong_unit(self, last: Estimate) -> Finding | None:
        """That alone sends the pose off within a second. So a start that is not `tracking` is tested for it at once."""
        stretch, finding = self._stretch(), None
        half = len(stretch.scans) // 2
        if last.status is Status.TRACKING or half < LEAST_SCANS / 2:
            return None
        for scans in (stretch.scans[:half], stretch.scans[half:]):
            readings = Hypotheses(stretch._replace(scans=scans), self._config, None, 0.0)
            unit = dict(readings.of_the_imu(troubled=True)).get(UNIT)
            if not (unit and self._test.is_open(UNIT)):
                return None
            finding = self._test.add(readings.present(), {UNIT: unit()})
            if self._test.lead <= 0:  # then the other half cannot decide it
                break
        return finding

    def _begin(self, seconds: float) -> Iterator[Finding | None] | None:
        """The trials on the last stretch, if so many seconds of it are new and there is a doubt.

        Start-up's scans have no velocity yet. Without trouble the next one serves, since a guess can go astray.
        """
        last, decoded = self._last, self._decoded
        if not (last and decoded) or len(self._entries) < LEAST_SCANS or decoded.scan.end < self._tested_to + seconds:
            return None
        offset, sweep = last.calibration.time_offset, decoded.scan.end - decoded.scan.start
        proven = self._travelled > TRAVELLED  # one knock is no reason to doubt such a rig
        troubled = self.in_conflict or (self._disagreed > HARMLESS and not proven) or self._test.lead > 0.5
        odd_offset = abs(offset) > sweep / 4 + 3 * last.calibration.time_offset_sigma
        odd_attitude = _upside_down(last) and moves(last) and self._config.tracking.cross_check
        if not (troubled or odd_offset or odd_attitude):
            return None
        stretch = self._stretch(MOST_SCANS)
        if len(stretch.scans) < LEAST_SCANS or len(stretch.times) < LEAST_SCANS:
            return None
        velocity = next((item.velocity for item in self._entries if self._disagreed or item.velocity is not None), None)
        readings = Hypotheses(stretch, self._config, velocity, 0.0 if self._disagreed else offset)
        others = dict(readings.of_the_imu(troubled)) if troubled or odd_attitude else {}
        if troubled and not proven:
            others["fixed"] = readings.fixed_frame
        if decoded.start_assumed and (troubled or offset < -sweep / 2):
            others["end"] = readings.header_at_end
        if self._swept and not self._cones.raw and (troubled or odd_offset):
            others["snapshots"] = partial(readings.snapshots, decoded.inferred)
        others = {name: other for name, other in others.items() if self._test.is_open(name)}
        self._tested_to = decoded.scan.end
        return self._tried(stretch, readings.present, others) if others else None

    def _tried(self, stretch: Stretch, present: Hypothesis, others: dict[str, Hypothesis]) -> Iterator[Finding | None]:
        """Yields after each run of the estimator, so that a node can keep up."""
        if self._disagreed:
            yield (
                findings.TWO_IMUS
                if imu_alone.interleaved(stretch)
                else imu_alone.gravity_fault(stretch, self._config.imu)
            )
        scores = {}
        for name, other in others.items():
            scores[name] = other()
            yield None
        yield self._test.add(present(), scores)

    def _advance(self) -> Finding | None:
        for finding in self._trials or ():
            self._named = finding is not None
            return finding
        self._trials = None
        return None

    def _warning(self, seconds: float) -> Finding | None:
        if self._warned or self._disagreed <= seconds or self._trials:
            return None
        self._warned = True
        return findings.UNEXPLAINED
