"""Assesses each update: whether to accept it, whether to map it, and when track is lost."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genz_lio.config.schema import Lidar
from genz_lio.core.data import LEAST_POINTS, Estimate, Scan, Statistics, Status
from genz_lio.core.inertial.buffer import ImuSteps
from genz_lio.core.integrity.hold import Hold
from genz_lio.core.integrity.probation import Probation
from genz_lio.core.state import VELOCITY, Belief
from genz_lio.core.update.degeneracy import FIRM, LOOSE
from genz_lio.core.update.iterated import Correction

LEAST_MATCHES = 10
GREATEST_SPEED = 150.0  # m/s
LEAST_INLIER_RATIO, LEAST_USUAL = 0.4, 0.8  # of one scan; and its mean, where planes do not hold the pose
BY_CHANCE = LEAST_INLIER_RATIO / 2  # most scans from elsewhere fit worse; a mirror leaves about 0.3
LEAST_OVERLAP = 0.5  # a recent scan is in the map, so even in a new place most of the next one should find a match
SUSPECT_DROP = 0.2  # below the mean inlier ratio
AVERAGING_RATE = 0.1  # per scan, so that a lasting change of the scene becomes usual within a second
LONGEST_UNMAPPED = 1.0  # s
GUESSED_SPEED = 1.5  # m/s: a first velocity that is less certain was not found by start-up
HARMLESS, GREATEST_DOUBT = 0.5, 2.0  # s of trouble that end with it; and s of doubt after a conflict or a long trouble
UNCONFIRMED = "the pose is not yet confirmed after a fault"
DISAGREEMENTS = CONFLICT, NO_MATCH, FEW_MATCHES, BAD_FIT, WORSE_FIT, TOO_FAST = (
    "the scans disagree with the IMU",
    "nothing in the scan matches the map",
    "little of the scan matches the map",
    "the scan disagrees with the map",
    "the scan fits the map worse than usual",
    "the velocity is implausible",
)


class Assessment(NamedTuple):
    status: Status
    reason: str
    accept: bool  # the update replaces the prediction
    insert: bool  # the scan goes into the map
    unconstrained: float = 0.0  # s for which a direction has been left to the IMU


class Situation(NamedTuple):
    conflict: bool  # between the scans and the IMU
    on_wheels: bool  # wheel odometry holds whatever the scans do not
    last_mapped: bool  # the scan before this one is in the map


def _degraded(reason: str) -> Assessment:
    return Assessment(Status.DEGRADED, reason, accept=True, insert=True)


TRACKING = Assessment(Status.TRACKING, "", accept=True, insert=True)
ADRIFT = _degraded(FEW_MATCHES)  # as good as a new map: the next scans match what this one adds
SMEARED = _degraded(BAD_FIT)  # by a pose that slides too slowly for any one scan to fit worse than the last
PROBATION = _degraded("the motion is not yet confirmed by planes")
REFUTED = Assessment(Status.LOST, "planes have not confirmed the start", accept=False, insert=False)
RIDING = _degraded("the IMU shows a climb that the scans do not, as in a lift")._replace(insert=False)


def usable(scan: Scan, lidar: Lidar) -> bool:
    squared = np.einsum("ij,ij->i", scan.points, scan.points)
    return bool(np.count_nonzero((squared > lidar.min_range**2) & (squared < lidar.max_range**2)) >= LEAST_POINTS)


def in_hindsight(first: list[Estimate]) -> list[Estimate]:
    """The estimates of a start under way rest on one solution, so the last of them confirms all or none."""
    stands = first[-1].status is Status.TRACKING
    old, new = (PROBATION, TRACKING) if stands else (TRACKING, PROBATION)
    return [
        replace(item, status=new.status, reason=new.reason) if item.reason == old.reason else item for item in first
    ]


class Health:
    """Trouble leaves doubt, which only planes clear: nearest points slide along with a wrong pose and seem to fit.

    So trust returns within two seconds among walls, and slowly on open water.
    """

    def __init__(self, first: Belief, lost_after: float, after_loss: bool) -> None:
        self._last = self._last_good = self._last_sound = first.time
        self._lost_after = self._last_interval = lost_after
        under_way = bool(first.state.velocity.any())
        guessed = under_way and bool(first.sigmas()[VELOCITY].max() > GUESSED_SPEED)
        self.probation = Probation(first.time, needed=under_way, last_try=after_loss)
        self._suspected = math.inf  # the time since which the start is in doubt
        self._hold, self._collapsed_at = Hold(first.time, under_way), -math.inf
        self._doubt, self._last_conflict = GREATEST_DOUBT * (after_loss or guessed), -math.inf
        self.mean_inlier_ratio, self._last_overlap = 0.9, 1.0

    @property
    def young(self) -> bool:
        """Whether a conflict now may come of a wrong start."""
        return self.probation.young(self._last)

    @property
    def _misled(self) -> bool:
        """Whether the fit has collapsed without a cause, as when a mirror fills the view, and has not come back."""
        return self._last < self._collapsed_at + self._lost_after

    def _note_collapse(self) -> None:
        if not (self._doubt or self._misled):  # out of the blue, so the IMU is not to blame
            self._collapsed_at = self._last

    def _half_fitting(self, reason: str, correction: Correction, mappable: bool) -> Assessment:
        """What still matches holds the pose, lest its gates widen until they let the mirror's image in.

        At first it counts only where it is more than chance and bears the IMU out.
        """
        lasted = self._last - self._collapsed_at
        accept = lasted > HARMLESS or (correction.statistics["agreement"] > BY_CHANCE and correction.leap < 1)
        return Assessment(Status.DEGRADED, reason, accept, mappable and lasted > LONGEST_UNMAPPED)

    def first(self) -> Assessment:
        """Of the scan with which the map begins."""
        return _degraded(UNCONFIRMED) if self._doubt else TRACKING

    def assess(
        self, steps: ImuSteps, statistics: Statistics, correction: Correction, situation: Situation
    ) -> Assessment:
        conflict, on_wheels, last_mapped = situation
        overlap = self._overlap(correction, last_mapped)
        elapsed, self._last = correction.posterior.time - self._last, correction.posterior.time
        trouble = self._rejection(statistics, correction, on_wheels) or self._fault(steps, correction, overlap)
        usual = min(elapsed, self._last_interval)
        self._last_interval = elapsed
        troubled = elapsed if trouble or elapsed > usual + HARMLESS else 0.0  # scans that never came are trouble too
        if not trouble:
            self._confirm(correction, usual, on_wheels)
        self._last_conflict = self._last if conflict else self._last_conflict
        collapsed = trouble is ADRIFT and overlap < LEAST_OVERLAP / 2  # as when the LiDAR is knocked
        self._doubt = GREATEST_DOUBT if conflict or collapsed else min(self._doubt + troubled, GREATEST_DOUBT)
        if self._refuted(conflict) and correction.firmness.planar_sigma > LOOSE:
            return REFUTED
        if trouble is ADRIFT:
            self.probation = self.probation.renewed(self._last)
        conflicting = self._last < self._last_conflict + GREATEST_DOUBT
        if trouble:
            symptom = conflicting and trouble.reason in (BAD_FIT, WORSE_FIT)
            return trouble._replace(reason=CONFLICT) if symptom else trouble
        free = self._hold.free_for(self._last)
        stands = self.probation.passed(correction, on_wheels)
        if self._doubt > HARMLESS:
            return _degraded(CONFLICT if conflicting else UNCONFIRMED)._replace(unconstrained=free)
        if free or self._hold.settling:
            return _degraded("the scene leaves a direction unconstrained")._replace(unconstrained=free)
        return TRACKING if stands else REFUTED if self.probation.overdue(self._last) else PROBATION

    def _overlap(self, correction: Correction, last_mapped: bool) -> float:
        """It fades between mapped scans, so there a pose that stands is measured by the last scan's."""
        fading = self.probation.stands and not last_mapped
        expected, self._last_overlap = max(self._last_overlap, LEAST_OVERLAP) if fading else 1.0, correction.overlap
        return correction.overlap / expected

    def _refuted(self, conflict: bool) -> bool:
        """Where planes are few the filter does not recover from a wrong start, but a new start may."""
        if conflict and self.young:
            self._suspected = min(self._suspected, self._last)
        elif self._doubt <= HARMLESS:
            self._suspected = math.inf
        return self._last > self._suspected + self._lost_after

    def _confirm(self, correction: Correction, elapsed: float, on_wheels: bool) -> None:
        self._doubt = max(self._doubt - elapsed * min((FIRM / correction.firmness.planar_sigma) ** 2, 1.0), 0.0)
        self._hold.add(correction, elapsed, on_wheels)

    def _rejection(self, statistics: Statistics, correction: Correction, on_wheels: bool) -> Assessment | None:
        if statistics.points < LEAST_POINTS:
            reason = "too few LiDAR returns"
            self._last_good = self._last if on_wheels else self._last_good
        elif correction.statistics["plane_matches"] + correction.statistics["point_matches"] < LEAST_MATCHES:
            reason = NO_MATCH
        elif correction.statistics["agreement"] < LEAST_INLIER_RATIO:
            reason = BAD_FIT
            self._note_collapse()
        elif not math.hypot(*correction.posterior.state.velocity) < GREATEST_SPEED:
            reason = TOO_FAST
        else:
            self._last_good = self._last
            return None
        status = Status.LOST if self._last - self._last_good > self._lost_after else Status.DEGRADED
        if reason == BAD_FIT and self._misled and status is Status.DEGRADED:
            return self._half_fitting(reason, correction, mappable=False)
        return Assessment(status, reason, accept=False, insert=False)

    def _fault(self, steps: ImuSteps, correction: Correction, overlap: float) -> Assessment | None:
        if steps.fault:  # a knock or a gap passes, but an IMU that stays bad must not starve the map
            return _degraded(steps.fault)._replace(insert=self._last - self._last_sound > LONGEST_UNMAPPED)
        self._last_sound, drop = self._last, self.mean_inlier_ratio - correction.statistics["agreement"]
        if drop > self.mean_inlier_ratio / 2:
            self._note_collapse()
        if drop > SUSPECT_DROP and self._misled:  # if this became usual, a second try could leap to the image
            return self._half_fitting(WORSE_FIT, correction, mappable=True)
        self._collapsed_at = -math.inf
        self.mean_inlier_ratio -= AVERAGING_RATE * drop
        if drop > SUSPECT_DROP:
            return _degraded(WORSE_FIT)._replace(insert=False)
        if correction.firmness.planar_sigma <= LOOSE:
            return None
        if overlap < LEAST_OVERLAP:
            return ADRIFT
        return SMEARED if self.mean_inlier_ratio < LEAST_USUAL else None
