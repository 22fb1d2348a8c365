"""Tries other readings of the input. One counts only if the odometry tracks with it, and does clearly worse without.

An inquiry yields None after each trial, so that the caller can spread the trials out, and then any finding.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Generator, Iterator, List, NamedTuple, Optional

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Estimate, Scan
from genz_lio.core.state import STANDARD_GRAVITY
from genz_lio.pipeline.diagnosis import findings, imu_alone
from genz_lio.pipeline.diagnosis.window import SCANS, TROUBLED, Outcome, Snapshot
from genz_lio.sensors.decoder import as_snapshot, distinct_instants
from genz_lio.sensors.imu_stream import axis_signs


class Reading(NamedTuple):
    finding: findings.Finding
    outcome: Outcome
    window: Snapshot


Inquiry = Iterator[Optional[findings.Finding]]
Trials = Generator[None, None, List[Reading]]  # a part of one

UNABATED = 0.5  # of the live scans in trouble, since a new start can absorb a conflict
CLEARLY = 0.5  # of another trial's strain
LEAST_STRAIN = 0.01  # m
STRAY_MISSES, FEW_MISSES = 0.002, 0.05
VISIBLE_TURN = 1.5  # deg
LEAST_RATE = 0.2  # deg/s, about a gyro's noise and bias


def _mends(other: Outcome, present: Outcome) -> bool:
    """A reading that builds no planes has no misses either, so matches count too.

    Where the scans slide, as on open water, that strains the right reading as well, but it builds more planes.
    """
    gain = max(other.matches / max(present.matches, 1), 1.0)
    fits = other.misses < gain * (1.25 * present.misses + 0.01)
    calm = other.trouble <= min(present.trouble, CLEARLY * TROUBLED)
    return calm and other.strain < min(CLEARLY * gain, 1.0) * present.strain and fits


def _ratios(other: Outcome, present: Outcome) -> tuple[float, float]:
    return other.strain / present.strain, (other.misses + STRAY_MISSES) / (present.misses + STRAY_MISSES)


def _sharpens(other: Outcome, present: Outcome, live: Outcome) -> bool:
    """Point times that do not hold blur the map and strain the IMU. Chance may ease one of the two, but hardly both.

    A trial's start-up can go badly, so the `live` run must be beaten too. If its residuals have shown the skew itself,
    it is enough that the snapshots do no worse.
    """
    (strain, misses), (live_strain, live_misses) = _ratios(other, present), _ratios(other, live)
    both = strain < 1 and misses < 1 and strain * misses < CLEARLY**2 and live_strain * live_misses < CLEARLY
    calm = other.trouble <= min(present.trouble + 0.5 / SCANS, TROUBLED)  # the trials may differ by a scan in length
    return calm and (both or (live.skewed and strain * misses < 1))


def _timelier(outcome: Outcome, other: Outcome) -> bool:
    """Until the motion shows the time offset, one instant fits as well as another."""
    worse = other.trouble > TROUBLED or outcome.strain < CLEARLY * other.strain
    return worse or abs(other.offset) - abs(outcome.offset) > 2 * other.offset_sigma


def _as_snapshots(window: Snapshot, config: Config, swept: Outcome, live: Outcome, inferred: bool) -> Trials:
    """The instant, if any, at which the scans fit the IMU better without their point times."""
    if config.lidar.deskewed != "auto" or any(scan.times is None for scan in window.scans[-3:]):
        return []
    tried = []
    for name in ("header",) if inferred else distinct_instants(window.scans[-1]):
        yield None
        reread = window.with_scans(partial(as_snapshot, instant=name))
        tried.append(Reading(findings.SNAPSHOT if inferred else findings.deskewed(name), reread.trial(config), reread))
    best, *others = sorted(tried, key=lambda item: (item.outcome.trouble > TROUBLED, abs(item.outcome.offset)))
    timely = all(_timelier(best.outcome, other.outcome) for other in others)
    return [best] if timely and _sharpens(best.outcome, swept, live) else []


def _better_reading(
    window: Snapshot, config: Config, present: Outcome, live: Outcome, snapshots: list[Reading]
) -> Inquiry:
    """Snapshots also fit better if the IMU deskews wrongly. While the motion suits two mistakes, neither is named.

    While the present reading tracks, another may win by chance, so it is tentative.
    """
    tracks = present.trouble < TROUBLED
    readings = yield from _other_axes(window, config)
    rivals = [outcome for _, outcome, _ in readings if math.prod(_ratios(outcome, present)) < CLEARLY]
    for finding, outcome, _ in snapshots:
        if not any(math.prod(_ratios(rival, outcome)) < 1 for rival in rivals):
            yield finding._replace(tentative=tracks and not live.skewed)
    if right := _right_axes(readings, config, present):
        yield right._replace(tentative=tracks)


def _beats_a_half_turn(reading: Reading, config: Config) -> bool:
    """Near the level, an extrinsic that is half a turn wrong looks like wrong axes, with the LiDAR upside down."""
    _, outcome, window = reading
    return not overturned(outcome.estimates[0]) or outcome.strain < CLEARLY * _reflected(window).trial(config).strain


def _right_axes(readings: list[Reading], config: Config, present: Outcome) -> findings.Finding | None:
    mending = [item for item in readings if _mends(item.outcome, present) and _beats_a_half_turn(item, config)]
    alone = len(mending) == 1 or (mending and mending[0].outcome.strain < CLEARLY * mending[1].outcome.strain)
    return mending[0].finding if alone else None


def axes(departure: Snapshot, config: Config, live: Outcome) -> Inquiry:
    """Whether other axes suit the first move clearly better. Its trials share a right beginning, so once is enough.

    The trial of the present reading can still go astray on its new map, so the `live` run must be beaten too.
    """
    present = departure.trial(config)
    readings = (yield from _other_axes(departure, config)) if present.strain > LEAST_STRAIN else []
    yield _right_axes([item for item in readings if item.outcome.strain < live.strain], config, present)


def point_times(window: Snapshot, config: Config, live: Outcome, inferred: bool) -> Inquiry:
    """Whether the `live` odometry's skew, or the offset that it has found, comes of point times that do not hold."""
    offset = live.offset if live.estimates else 0.0
    swept = window.with_scans(lambda scan: Scan(scan.stamp + offset, scan.points, scan.times)).trial(config)
    if live.skewed or swept.strain > LEAST_STRAIN:
        snapshots = yield from _as_snapshots(window, config, swept, live, inferred)
        if snapshots or live.skewed:
            yield from _better_reading(window, config, swept, live, snapshots)


def stamps(window: Snapshot, config: Config, at_end: bool) -> findings.Finding | None:
    """Whether the scans track if their headers mark the end of the sweep, or else if they are snapshots."""
    sweep = max(scan.end - scan.stamp for scan in window.scans)
    if at_end:
        finding = findings.timing("the header marks the end of each sweep", "lidar.stamp_at", "end")
        other = window.with_scans(lambda scan: Scan(scan.stamp - sweep, scan.points, scan.times))
    else:
        finding = findings.SNAPSHOT
        other = window.with_scans(lambda scan: Scan(scan.stamp, scan.points))
    outcome = other.trial(config)
    return finding if not outcome.trouble and outcome.strain < CLEARLY * window.trial(config).strain else None


def conflict(window: Snapshot, config: Config, live: Outcome, inferred: bool, travelled: bool) -> Inquiry:
    """The cause of a lasting conflict between the scans and the IMU. `travelled`: the scans have shown a route."""
    if fault := imu_alone.gravity_fault(window):
        yield fault
    present = window.trial(config)
    if present.trouble < TROUBLED and live.trouble < UNABATED and not live.skewed:
        return
    if imu_alone.interleaved(window):
        yield findings.TWO_IMUS
    if present.trouble >= TROUBLED:
        yield from _gyro_unit(window, config, present)
    snapshots = yield from _as_snapshots(window, config, present, live, inferred)
    yield from _better_reading(window, config, present, live, snapshots)
    if present.trouble < TROUBLED and live.trouble < UNABATED:
        return
    yield None
    yield findings.FIXED_FRAME if not travelled and _stands_still(window, config) else findings.UNEXPLAINED


def _turned(window: Snapshot) -> float:
    return float(np.linalg.norm(window.readings[:, :3], axis=1).mean() * np.ptp(window.times))


def _stands_still(window: Snapshot, config: Config) -> bool:
    """Whether the scans show no motion, although the IMU shows some in whichever unit its gyro reads."""
    resting = np.tile([0, 0, 0, 0, 0, STANDARD_GRAVITY], (len(window.times), 1))
    frozen = window._replace(readings=resting, known=None).trial(config)
    shaken = np.linalg.norm(np.std([part.mean(axis=0) for part in np.array_split(window.readings[:, 3:], 8)], axis=0))
    moves = not imu_alone.steady_gyro(window) and bool(_turned(window) > VISIBLE_TURN or shaken > 0.3)
    return not frozen.trouble and frozen.misses < FEW_MISSES and frozen.still and moves


def _gyro_unit(window: Snapshot, config: Config, present: Outcome) -> Inquiry:
    factor = 180 / math.pi if config.imu.gyro_unit == "deg/s" else math.pi / 180
    if max(factor, 1.0) * _turned(window) < LEAST_RATE * np.ptp(window.times):
        return  # a gyro that reads next to nothing fits better than one with a wrong axis, whatever its unit
    other = window._replace(known=None).scaled(np.repeat((factor, 1.0), 3)).trial(config)
    # Clouds in a fixed frame would pass too, if the rig only turned.
    if _mends(other, present) and (not other.still or imu_alone.steady_gyro(window)):
        yield findings.in_degrees(config.imu.gyro_unit)


def overturned(estimate: Estimate) -> bool:
    """Whether the LiDAR seems upside down, as it does if the accelerometer's vertical axis is reversed."""
    return bool(estimate.world_from_imu[2, :3] @ estimate.calibration.imu_from_lidar[:3, 2] < -0.5)


def _reflected(window: Snapshot) -> Snapshot:
    """Of the motion's image in a level mirror."""
    signs = 1 - 2 * np.eye(3)[np.abs(window.readings[:, 3:].mean(axis=0)).argmax()]
    return window.scaled(np.concatenate((-signs, signs)))


def _axis_mistakes(config: Config) -> Iterator[tuple[findings.Finding, np.ndarray]]:
    """Each with the factors on the six readings that would mend it."""
    others = [findings.mirrored(axis) for axis in ("none", "x", "y", "z") if axis != config.imu.mirrored_axis]
    for finding in (findings.negated(not config.imu.negate_accel), *others):
        yield finding, np.ravel(axis_signs(config.imu)) * np.ravel(axis_signs(config.updated(finding.settings).imu))


def _other_axes(window: Snapshot, config: Config) -> Trials:
    """The least strained first."""
    readings = []
    for finding, factors in _axis_mistakes(config):
        yield None
        reread = window.scaled(factors)
        readings.append(Reading(finding, reread.trial(config), reread))
    return sorted(readings, key=lambda reading: reading.outcome.strain)
