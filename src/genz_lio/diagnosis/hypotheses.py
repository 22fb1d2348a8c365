"""The other ways to read a stretch of input, and how well each explains it."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import Callable, Iterator, NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Scan
from genz_lio.core.state import POSITION, STANDARD_GRAVITY
from genz_lio.core.update.separation import TOLERANCES
from genz_lio.diagnosis import findings, imu_alone
from genz_lio.diagnosis.comparison import Comparison, compare, gyro_factor
from genz_lio.diagnosis.findings import Finding
from genz_lio.diagnosis.stretch import Stretch
from genz_lio.sensors.decoder import distinct_instants
from genz_lio.sensors.imu_stream import axis_signs

UNIT = "gyro unit"  # the name of that hypothesis
LEAST_DEGREES = 0.2  # a second, about a gyro's noise and bias. One that reads less would fit in any unit.
WRONG_SCALE, GREATEST_SCALE = 0.1, 20  # as a logarithm; and the ratio of the full scales that one IMU offers
USUAL_OFFSET = 0.007  # s between the clocks of a sound rig
COINCIDENCE = 5.0  # times smaller the offset must be under another convention, for that to tell by itself


class Score(NamedTuple):
    finding: Finding | None  # None for a reading that no setting gives
    misfit: float  # see Comparison
    consistent: bool


Hypothesis = Callable[[], Score]  # calling one runs the estimator


def _odds(offset: float, left: float, comparison: Comparison) -> float:
    """The logarithm of how much smaller an offset is if only so much is `left` of it."""
    return math.log(math.hypot(USUAL_OFFSET, offset) / math.hypot(USUAL_OFFSET, left, 2 * comparison.offset_sigma))


def _middle(scan: Scan) -> float:
    return (scan.start + scan.end) / 2


class Hypotheses:
    """`velocity` and `offset` are what the odometry has found: see `compare`, and seconds to add to the scans."""

    def __init__(self, stretch: Stretch, config: Config, velocity: np.ndarray | None, offset: float) -> None:
        self._stretch, self._config, self._offset = stretch, config, offset
        self._timed = stretch.with_scans(lambda scan: replace(scan, stamp=scan.stamp + offset))
        self._vertical = int(np.abs(stretch.readings[:, 3:].mean(axis=0)).argmax())  # of the IMU's axes
        self._compare = partial(compare, config=config, velocity=velocity)

    def present(self) -> Score:
        return self._scaled(None, np.ones(6))

    def of_the_imu(self, troubled: bool) -> Iterator[tuple[str, Hypothesis]]:
        """Each with a name that lasts. Unless the odometry is `troubled`, only those that turn the rig over."""
        imu = self._config.imu
        factor = math.degrees(1) if imu.gyro_unit == "deg/s" else math.radians(1)
        if troubled and max(factor, 1.0) * np.linalg.norm(self._stretch.readings[:, :3], axis=1).mean() > LEAST_DEGREES:
            yield UNIT, partial(self._scaled, findings.in_degrees(imu.gyro_unit), np.repeat((factor, 1.0), 3))
        if troubled:
            yield "scale", self._rescaled
        mirrors = [findings.mirrored(axis) for axis in ("none", "x", "y", "z") if axis != imu.mirrored_axis]
        for finding in (findings.negated(not imu.negate_accel), *mirrors):
            signs = np.ravel(axis_signs(imu)) * np.ravel(axis_signs(self._config.updated(finding.settings).imu))
            if troubled or signs[3 + self._vertical] < 0:
                yield finding.message, partial(self._axes, finding, signs)

    def fixed_frame(self) -> Score:
        """The scans stand still while the IMU moves."""
        if imu_alone.steady_gyro(self._stretch):
            return Score(None, math.inf, False)
        resting = np.tile((0, 0, 0, 0, 0, STANDARD_GRAVITY), (len(self._stretch.times), 1))
        found = compare(self._stretch._replace(readings=resting), self._config, np.zeros(3))
        return Score(findings.FIXED_FRAME, found.misfit, found.consistent)

    def header_at_end(self) -> Score:
        """The filter can take a sweep's length for an offset, and then fits as well. But that is a coincidence."""
        sweep = max(scan.end - scan.stamp for scan in self._stretch.scans)
        found = self._compare(self._stretch.with_scans(lambda scan: replace(scan, stamp=scan.stamp - sweep)))
        odds = _odds(found.offset - sweep, found.offset, found) - math.log(COINCIDENCE)
        return Score(findings.HEADER_AT_END, found.misfit - odds, found.consistent)

    def snapshots(self, inferred: bool) -> Score:
        """The points are all of one instant, which the offset tells. With `inferred` times it must be the header.

        Where the scene hardly holds the pose, rigid scans stray less than swept ones, whatever they are. So the poses
        must also keep to the IMU's path as closely as a sound rig's do.
        """
        found = self._compare(self._timed.with_scans(lambda scan: Scan(_middle(scan), scan.points)))
        scan, offset = self._stretch.scans[-1], self._offset + found.offset
        left = {name: _middle(scan) + offset - time for name, time in distinct_instants(scan).items()}
        instant = min(left, key=lambda name: abs(left[name]))
        named = _odds(offset, left[instant], found) > 0.5 and (instant == "header" or not inferred)
        finding = findings.SNAPSHOT if inferred else findings.deskewed(instant)
        return Score(
            finding if named and found.separation < TOLERANCES[POSITION.start] else None, found.misfit, found.consistent
        )

    def _scaled(self, finding: Finding | None, factors: np.ndarray) -> Score:
        found = self._compare(self._timed._replace(readings=self._timed.readings * factors))
        return Score(finding, found.misfit, found.consistent)

    def _rescaled(self) -> Score:
        """With the factors that the scans' own turns and gravity give, where they are clearly not 1."""
        measured = np.array(
            (gyro_factor(self._timed, self._config), STANDARD_GRAVITY / imu_alone.mean_force(self._stretch))
        )
        factors = np.where(np.abs(np.log(measured)) > WRONG_SCALE, measured, 1.0)
        if (factors == 1).all() or not 1 / GREATEST_SCALE < factors[0] < GREATEST_SCALE:
            return Score(None, math.inf, False)
        return self._scaled(findings.scaled(self._config.imu, *factors), factors.repeat(3))

    def _axes(self, finding: Finding, signs: np.ndarray) -> Score:
        """Near the level, an extrinsic that is half a turn wrong looks like wrong axes and a LiDAR upside down."""
        found = self._compare(self._timed._replace(readings=self._timed.readings * signs))
        score = Score(finding, found.misfit, found.consistent)
        level = 1 - 2 * np.eye(3)[self._vertical]
        half_turn = signs * np.concatenate((-level, level))
        if found.consistent and found.upside_down and (half_turn < 0).any():
            rival = self._scaled(None, half_turn)
            return rival if rival.misfit < score.misfit + 0.5 else score
        return score
