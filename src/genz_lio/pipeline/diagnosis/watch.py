"""Decides when the input is worth an inquiry. A recording that tracks smoothly, with a small offset, pays for none."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace
from itertools import chain, islice
from statistics import median

from genz_lio.config import Config
from genz_lio.core.data import NO_CLOUDS, Estimate, ImuSample, Status
from genz_lio.pipeline.diagnosis import findings, imu_alone, inquiries
from genz_lio.pipeline.diagnosis.beam_cones import BeamCones
from genz_lio.pipeline.diagnosis.corrections import Corrections
from genz_lio.pipeline.diagnosis.departure import Departure
from genz_lio.pipeline.diagnosis.findings import Finding
from genz_lio.pipeline.diagnosis.skew_evidence import SkewEvidence
from genz_lio.pipeline.diagnosis.stamp_convention import END, StampConvention
from genz_lio.pipeline.diagnosis.window import BASELINE, SCANS, Outcome, Snapshot, Window, disagrees
from genz_lio.sensors.decoder import Decoded
from genz_lio.sensors.imu_stream import GREATEST_GYRO

TROUBLED_SCANS, LASTING = 8, 20  # before the rig has settled or a second time, and else, since one knock gives fifteen
ODD_OFFSET = 0.02  # s: a deskewed scan seems half a sweep late or early
FIRST_PAUSE = 10  # scans after a fruitless inquiry; each doubles it
SCANS_PER_TRIAL = 3  # enough for a node to keep up; meanwhile misread scans blur the map
IMPOSSIBLE_SAMPLES = 10  # beyond any gyro's range in rad/s
TRAVELLED = 1.0  # m while tracking without a break, which clouds in a fixed frame cannot show
PROVEN_SCANS, PROVEN_TURN = 100, 6.0  # scans, and rad turned, while tracking without a break


class Watch:
    """These faults do not come and go, so the watch ends once the rig has proved itself."""

    def __init__(self, config: Config) -> None:
        self._config, self._window, self._convention = config, Window(), StampConvention()
        self._inquiry: inquiries.Inquiry | None = None
        self._suspicion: Finding | None = None
        self._wait, self._pause = 0, FIRST_PAUSE
        self._seen = self._tracked = self._troubled = self._troubles = self._impossible = 0
        self._turned = 0.0
        self._swept = self._inferred = self._settled = self._travelled = False
        self._overlooked = False  # trouble has come during another inquiry, or the pause after it
        self._origin: list[float] = []
        self._recent: deque[Estimate] = deque(maxlen=SCANS - 1)
        self._skew, self._cones, self._departure = SkewEvidence(), BeamCones(config), Departure()

    @property
    def busy(self) -> bool:
        """Whether the next scans may take long."""
        return bool(self._inquiry or self._convention.doubted)

    def observe(self, decoded: Decoded, samples: list[ImuSample], estimates: list[Estimate]) -> Finding | None:
        """Takes in a scan, the samples since the last one, and the estimates that came of them."""
        if self._proven and not self._convention.open(decoded):
            self._departure.take()  # to free its scans
            return None
        self._window.add(decoded.scan, samples)
        self._swept = decoded.scan.times is not None and self._config.lidar.deskewed == "auto"
        self._inferred, self._wait, starting = decoded.inferred, self._wait - 1, not self._seen
        if self._convention.weigh(decoded, samples, estimates) and (finding := self._stamps(decoded)):
            return finding
        if self._gyro_impossible(samples):
            return findings.in_degrees(self._config.imu.gyro_unit)
        if starting and estimates and (fault := imu_alone.gravity_fault(self._window.snapshot())):
            return fault
        for estimate in estimates:
            self._count(estimate)
        self._overlooked |= self._troubled >= BASELINE and bool(self._inquiry or self._wait > 0)
        self._departure.observe(self._window, self._recent)
        timed = self._swept and not decoded.inferred and bool(estimates and samples)
        if timed and (instant := self._cones.deskewed_to(self._window, estimates[-1])):
            return findings.deskewed(instant)
        if not estimates or self._wait > 0 or self._proven:
            return None
        begun, self._inquiry = self._inquiry, self._inquiry or self._due(estimates[-1])
        return self._advance(self._inquiry) if self._inquiry and (begun or starting) else None

    def finish(self) -> Finding | None:
        """At the end of the data, answers the question that is open."""
        inquiry, conflict = self._inquiry, self.in_conflict
        if not inquiry and conflict and self._pause <= 4 * FIRST_PAUSE:
            inquiry = self._inquire()
        finding, self._inquiry, self._troubled = self._confirmed(next(filter(None, inquiry or ()), None)), None, 0
        return finding if conflict or finding is not findings.UNEXPLAINED else None

    def mended(self, finding: Finding) -> Snapshot:
        """The last seconds of input, read as the finding says."""
        window, mend = self._window.snapshot(self._recent), Corrections(finding.settings)
        scans = [mend.scan(Decoded(scan, inferred=self._inferred)).scan for scan in window.scans]
        known = None if finding.kind == findings.GYRO_CONVERTED else window.known
        return Snapshot.of(scans, list(map(mend.sample, window.samples())))._replace(known=known)

    @property
    def _proven(self) -> bool:
        return self._tracked >= PROVEN_SCANS and self._turned >= PROVEN_TURN and not self._inquiry

    @property
    def in_conflict(self) -> bool:
        """Whether the scans have disagreed with the IMU for longer than a mishap explains."""
        needed = TROUBLED_SCANS if self._troubles > 1 or not self._settled else LASTING
        return self._troubled >= needed and self._config.tracking.cross_check

    def _count(self, estimate: Estimate) -> None:
        """Until it has tracked through a whole window, a scan that happens to fit does not end the trouble."""
        self._seen, self._tracked = self._seen + 1, (self._tracked + 1) * (estimate.status is Status.TRACKING)
        self._turned = (self._turned + 0.1 * math.hypot(*estimate.angular_velocity)) * bool(self._tracked)
        self._settled |= self._tracked >= SCANS
        self._recent.append(replace(estimate, clouds=NO_CLOUDS))
        self._skew.add(estimate)
        position = estimate.belief.state.position.tolist()
        self._origin = position if self._tracked <= 1 else self._origin
        self._travelled |= self._tracked >= SCANS and math.dist(position, self._origin) > TRAVELLED
        self._troubled = 0 if self._tracked and self._settled else self._troubled + disagrees(estimate)
        self._troubles += self._troubled == TROUBLED_SCANS and disagrees(estimate)

    def _gyro_impossible(self, samples: list[ImuSample]) -> bool:
        """Throughout a scan, rather than in a few spikes."""
        rates = [math.hypot(*sample.gyro) for sample in samples]
        self._impossible += sum(rate > GREATEST_GYRO for rate in rates)
        return self._impossible >= IMPOSSIBLE_SAMPLES and bool(rates) and median(rates) > GREATEST_GYRO / 2

    def _inquire(self) -> inquiries.Inquiry:
        window, live = self._window.snapshot(self._recent), self._live()
        present = inquiries.conflict(window, self._config, live, self._inferred, self._travelled)
        stretch = self._departure.take()
        return chain(inquiries.axes(stretch, self._config, live), present) if stretch else present

    def _live(self) -> Outcome:
        """How the odometry itself has fared over the window. A gyro's errors skew raw scans too."""
        skewed = self._skew.clear and not self._cones.raw
        return self._window.inertial().outcome(list(self._recent))._replace(skewed=skewed)

    def _due(self, estimate: Estimate) -> inquiries.Inquiry | None:
        found = estimate.calibration
        if self.in_conflict:
            return self._inquire()
        overturned = inquiries.overturned(estimate)
        suspect, self._overlooked = self._troubled >= BASELINE or self._overlooked or overturned, False
        if suspect and self._config.tracking.cross_check and (stretch := self._departure.take(again=overturned)):
            return inquiries.axes(stretch, self._config, self._live())
        odd = not self._troubled and abs(found.time_offset) > ODD_OFFSET + 3 * found.time_offset_sigma
        if self._swept and (odd or (self._skew.clear and self._seen >= SCANS)):
            return inquiries.point_times(
                self._window.snapshot(self._recent), self._config, self._live(), self._inferred
            )
        return None

    def _advance(self, inquiry: inquiries.Inquiry) -> Finding | None:
        """By one trial."""
        self._wait, steps = SCANS_PER_TRIAL, list(islice(inquiry, 1))
        if steps and steps[0] and steps[0].tentative:
            self._inquiry, self._wait = None, FIRST_PAUSE
            return self._confirmed(steps[0])
        if steps and steps[0] is not findings.UNEXPLAINED:
            return steps[0]
        self._inquiry, self._suspicion, self._wait, self._pause = None, None, self._pause, 2 * self._pause
        # The first inquiries may have seen too little.
        return findings.UNEXPLAINED if steps and self.in_conflict and self._pause > 4 * FIRST_PAUSE else None

    def _confirmed(self, finding: Finding | None) -> Finding | None:
        """Among noisy trials one may win by chance, but hardly twice running."""
        if not finding or not finding.tentative:
            return finding
        repeated, self._suspicion = finding == self._suspicion, finding
        return finding if repeated else None

    def _stamps(self, decoded: Decoded) -> Finding | None:
        """Other faults mislead the test of the stamps, so a trial must bear it out."""
        at_end, self._convention = self._convention.reading == END, StampConvention()
        window = self._window.snapshot()
        found = next(filter(None, inquiries.point_times(window, self._config, self._live(), decoded.inferred)), None)
        if found and found.kind == findings.STAMPS_CORRECTED:
            return found
        return self._confirmed(found) or inquiries.stamps(window, self._config, at_end)
