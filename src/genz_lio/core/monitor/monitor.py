"""Turns each scan's evidence into a verdict, by the table RULES."""

from __future__ import annotations

import math
from enum import Enum
from typing import NamedTuple

import numpy as np

from genz_lio.core.belief import Belief
from genz_lio.core.data import LEAST_POINTS, Status
from genz_lio.core.maths.matrices import identity
from genz_lio.core.monitor.confirmation import CONFIRMED, HOLDING, Confirmation
from genz_lio.core.monitor.evidence import Evidence
from genz_lio.core.reasons import DISAGREEMENTS, Reason
from genz_lio.core.state import VELOCITY

LEAST_MATCHES = 10
GREATEST_SPEED = 150.0  # m/s
LEAST_SHARE = 0.25  # of the inlier ratio and of the overlap; a scan from elsewhere gets as much by chance
SUSPECT_DROP = 0.2  # of the inlier ratio, below the usual one
LONGEST_UNMAPPED = 1.0  # s
HARMLESS, GREATEST_DOUBT = 0.5, 2.0  # s of doubt that leave a pose `tracking`; and that a conflict leaves
PROBATION = 10.0  # s after a start under way or trouble, in which the pose may be sliding
CHANCE = 0.05  # m within which one match fixes a sliding pose, at best


class Insert(Enum):
    NEVER = 0
    IF_STARVED = 1  # once no scan has been mapped for LONGEST_UNMAPPED, since the rig would else leave its map
    ALWAYS = 2


class Rule(NamedTuple):
    accept: bool  # the update replaces the prediction
    insert: Insert  # the scan goes into the map
    confirms: bool  # its information counts towards confirming the velocity
    doubt: bool  # its time adds to the doubt


# Of the reasons that hold, the first is reported, and the strictest entry of each column applies.
RULES = {
    Reason.FEW_RETURNS: Rule(accept=False, insert=Insert.NEVER, confirms=False, doubt=True),
    Reason.TOO_FAST: Rule(accept=False, insert=Insert.NEVER, confirms=False, doubt=True),
    Reason.NO_MATCH: Rule(accept=False, insert=Insert.IF_STARVED, confirms=False, doubt=True),
    Reason.IMU_SATURATED: Rule(accept=True, insert=Insert.IF_STARVED, confirms=True, doubt=True),
    Reason.IMU_MISSING: Rule(accept=True, insert=Insert.ALWAYS, confirms=True, doubt=True),
    Reason.CONFLICT: Rule(accept=True, insert=Insert.ALWAYS, confirms=True, doubt=False),
    Reason.BAD_FIT: Rule(accept=False, insert=Insert.NEVER, confirms=False, doubt=True),
    Reason.WORSE_FIT: Rule(accept=True, insert=Insert.IF_STARVED, confirms=False, doubt=True),
    Reason.FEW_MATCHES: Rule(accept=True, insert=Insert.ALWAYS, confirms=False, doubt=True),
    Reason.RIDING: Rule(accept=True, insert=Insert.NEVER, confirms=True, doubt=False),
    Reason.RECOVERING: Rule(accept=True, insert=Insert.ALWAYS, confirms=True, doubt=False),
    Reason.STARTING: Rule(accept=True, insert=Insert.ALWAYS, confirms=True, doubt=False),
    Reason.UNCONSTRAINED: Rule(accept=True, insert=Insert.ALWAYS, confirms=True, doubt=False),
}


class Verdict(NamedTuple):
    status: Status
    reason: Reason
    accept: bool
    insert: bool
    slide: np.ndarray  # (3,) m/s: one deviation of the velocity at which the pose may be sliding along with its map


def _holds(information: np.ndarray) -> bool:
    return bool(np.linalg.eigvalsh(information)[0] > HOLDING)


def _beyond_chance(evidence: Evidence) -> np.ndarray:
    """The information that a pose would not find if it were sliding.

    Nearest points slide along with it, and seem to fit. Among like surfaces, such as the treads of a stair, it also
    finds a few planes that claim to hold it. Only their number gives it away.
    """
    limit = evidence.support / CHANCE**2
    return evidence.plane_information @ np.linalg.solve(evidence.plane_information + limit + identity(3), limit)


class Monitor:
    def __init__(self, first: Belief, lost_after: float, after_loss: bool) -> None:
        """For a map that begins at that belief. Track is lost once no update was accepted for `lost_after` seconds."""
        self._lost_after = lost_after
        self._velocity = Confirmation(first.covariance[VELOCITY, VELOCITY])
        self._started = self._velocity.confirmed  # whether the velocity has ever been confirmed
        self._begun = self._time = self._accepted_at = self._inserted_at = first.time
        self._conflict_at = -math.inf
        under_way = first.state.velocity.any() or not self._started
        self.probation_ends = first.time + PROBATION if under_way else -math.inf
        self._doubt = GREATEST_DOUBT if after_loss else 0.0  # s: trouble adds to it, and quiet takes it away
        self.blind = False  # the last scan before any loss of track showed nothing, rather than something wrong
        self.usual_ratio = 1 - SUSPECT_DROP  # the inlier ratio of late

    def first(self) -> Verdict:
        """Of the scan with which the map begins."""
        verdict = self._verdict(self._reservations())
        return verdict._replace(status=Status.LOST, reason=Reason.NEW_MAP) if self._doubt else verdict

    def lost_at(self, time: float) -> bool:
        return time > self._accepted_at + self._lost_after

    def assess(self, evidence: Evidence) -> Verdict:
        elapsed = evidence.time - self._time
        self._time = evidence.time
        if evidence.conflict:
            self._conflict_at = evidence.time
        symptoms = self._symptoms(evidence)
        lost = self.lost_at(evidence.time)
        if (
            evidence.conflict
            or evidence.imu_missing
            or lost
            or Reason.FEW_MATCHES in symptoms
            or self._doubt > HARMLESS
        ):
            self.probation_ends = evidence.time + PROBATION
        self._take_in(evidence, elapsed, [RULES[reason] for reason in symptoms])
        verdict = self._verdict(symptoms + self._reservations())
        if lost:  # only a scan that fits as usual ends that, and no chance fit among like surfaces
            found = verdict.accept and Reason.WORSE_FIT not in symptoms and _holds(_beyond_chance(evidence))
            verdict = Verdict(Status.LOST, Reason.FOUND_AGAIN if found else verdict.reason, found, False, verdict.slide)
        if verdict.insert:
            self._inserted_at = evidence.time
        if verdict.accept:
            memory = PROBATION if Reason.WORSE_FIT in symptoms else 1.0  # s: a sudden drop is slow to become usual
            self.usual_ratio += (1 - math.exp(-elapsed / memory)) * (evidence.inlier_ratio - self.usual_ratio)
        astray = verdict.reason in DISAGREEMENTS and not self._velocity.confirmed
        carried = evidence.on_wheels and verdict.reason is Reason.FEW_RETURNS and not lost
        if carried or (verdict.accept and not astray):
            self._accepted_at = evidence.time
        if not lost:
            self.blind = verdict.reason is Reason.FEW_RETURNS
        stalled = not self._started and evidence.time > self._begun + self._lost_after
        shaken = astray or (self._started and evidence.time < self.probation_ends)
        if (stalled or shaken) and verdict.slide.any():  # the velocity may be wrong as a whole
            return verdict._replace(slide=verdict.slide * max(evidence.speed / 2 / math.hypot(*verdict.slide), 1))
        return verdict

    def _symptoms(self, evidence: Evidence) -> list[Reason]:
        """What is wrong with this scan."""
        holds = {
            Reason.FEW_RETURNS: evidence.returns < LEAST_POINTS,
            Reason.TOO_FAST: not evidence.speed < GREATEST_SPEED,
            Reason.NO_MATCH: evidence.matches < LEAST_MATCHES,
            Reason.IMU_SATURATED: evidence.imu_saturated,
            Reason.IMU_MISSING: evidence.imu_missing,
            Reason.CONFLICT: evidence.time < self._conflict_at + GREATEST_DOUBT,
            Reason.BAD_FIT: evidence.inlier_ratio < LEAST_SHARE,
            Reason.WORSE_FIT: evidence.inlier_ratio < self.usual_ratio - SUSPECT_DROP,
            Reason.FEW_MATCHES: evidence.overlap < LEAST_SHARE and not _holds(evidence.plane_information),
            Reason.RIDING: evidence.in_lift,
        }
        return [reason for reason in holds if holds[reason]]

    def _reservations(self) -> list[Reason]:
        """What earlier scans have left open."""
        holds = {
            Reason.RECOVERING: self._doubt > HARMLESS,
            Reason.STARTING: not self._started,
            Reason.UNCONSTRAINED: not self._velocity.confirmed,
        }
        return [reason for reason in holds if holds[reason]]

    def _take_in(self, evidence: Evidence, elapsed: float, rules: list[Rule]) -> None:
        if not all(rule.confirms for rule in rules):
            information = np.zeros((3, 3))
        elif evidence.on_wheels:
            information = evidence.plane_information + identity(3) / (CONFIRMED * elapsed) ** 2
        elif evidence.time < self.probation_ends:
            information = _beyond_chance(evidence)
        else:
            information = evidence.plane_information + evidence.point_information
        self._velocity.add(evidence, elapsed, information)
        self._started |= self._velocity.confirmed
        change = elapsed if any(rule.doubt for rule in rules) else -elapsed
        self._doubt = min(max(self._doubt + change, 0.0), GREATEST_DOUBT)

    def _verdict(self, reasons: list[Reason]) -> Verdict:
        rules = [RULES[reason] for reason in reasons]
        starved = self._time > self._inserted_at + LONGEST_UNMAPPED
        accept = all(rule.accept for rule in rules)
        insert = all(rule.insert is Insert.ALWAYS or (rule.insert is Insert.IF_STARVED and starved) for rule in rules)
        slide = self._velocity.excess if accept else np.zeros(3)  # else the filter's own covariance is true
        if reasons:
            return Verdict(Status.DEGRADED, reasons[0], accept, insert, slide)
        return Verdict(Status.TRACKING, Reason.NONE, accept, insert, slide)
