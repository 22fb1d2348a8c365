"""The whole check of a recording."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from genz_lio.check import calibration, rescaling, survey
from genz_lio.check.body import body_returns
from genz_lio.check.findings import Findings, Level
from genz_lio.check.hand_eye import Gyro
from genz_lio.check.lidar_turns import rough_turns
from genz_lio.check.rehearsal import Rehearsed, rehearse
from genz_lio.config import Config
from genz_lio.config.files import Loaded
from genz_lio.config.schema import Topics
from genz_lio.core.data import Scan
from genz_lio.core.inertial.buffer import GAP
from genz_lio.core.odometry import usable
from genz_lio.events import EventLog
from genz_lio.recordings.bag import Bag
from genz_lio.recordings.playback import MovingFrame, Playback
from genz_lio.sensors.wire import IMU_TYPE

LEAST_SCANS = 15
MOVED_METRES, MOVED_RADIANS = 2.0, 0.8  # after which only the robot's own body has stayed put
BODY_MARGIN = 0.05  # m
MARGIN = 1.0  # s round the liveliest stretch, for messages that were recorded late
_SUBJECTS = {"point_times": "Point times", "extrinsic": "Extrinsic", "no_extrinsic": "Extrinsic", "damaged_bag": "Bag"}
_FAULTS = "second_imu", "imu_frozen", "points_too_far"  # the other warnings are notes
_MISMATCHES = (Level.FAULT, "Motion"), (Level.FAULT, "IMU scale")  # which another unit of length or time may mend


def _describe(findings: Findings, bag: Bag, config: Config, found: survey.Survey, events: EventLog) -> None:
    for topic, kind in sorted(bag.types.items()):
        used = ", used" if topic in (*config.topics.lidars, config.topics.imu) else ""
        findings.add(Level.OK, "Topic", f"{topic}: {bag.counts[topic]} x {kind}{used}")
    survey.describe_rate(findings, "LiDAR rate", found.lidar)
    if not any(len(scan.points) for scan in found.scans):
        findings.add(Level.FAULT, "Cloud", "no scan with a valid point could be read")
    else:
        findings.add(Level.OK, "Cloud", found.layout)
    for event in {(event.kind, event.level == "info" and event.message): event for event in events.events()}.values():
        if event.kind in _SUBJECTS or event.level == "warning":
            subject = _SUBJECTS.get(event.kind, "Messages")
            text = event.message.replace(f"{subject}: ", "", 1)
            level = Level.FAULT if event.kind in _FAULTS else Level.NOTE
            findings.add(level if event.level == "warning" else Level.OK, subject, text)


def _check_body(findings: Findings, found: survey.Survey, config: Config, moved: bool) -> None:
    if not moved:
        findings.add(Level.UNKNOWN, "Own body", "the rig hardly moves, so its body cannot be told from the scene")
        return
    share, reach = body_returns([scan for scan in found.scans if len(scan.points)])
    if reach > config.lidar.min_range:
        text = f"{share:.1%} of the returns move with the rig, out to {reach:.2f} m, beyond lidar.min_range"
        findings.add(Level.FAULT, "Own body", text)
        findings.fixes["lidar.min_range"] = round(reach + BODY_MARGIN, 2)
    else:
        findings.add(Level.OK, "Own body", "no return beyond lidar.min_range moves with the rig")


def _check_stretch(findings: Findings, stretch: Rehearsed, found: survey.Survey, config: Config, around: float) -> None:
    """The stretch was read with `around` added to the LiDAR's times."""
    scans, times, readings = stretch.data.with_scans(lambda scan: Scan(scan.stamp - around, scan.points, scan.times))
    scans = [scan for scan in scans if usable(scan, config.lidar) and np.any(np.abs(times - around - scan.end) < GAP)]
    if len(scans) < LEAST_SCANS:
        findings.add(
            Level.UNKNOWN, "Motion", f"under {LEAST_SCANS} usable scans lie beside the IMU's samples; record longer"
        )
        return
    rough, travelled = rough_turns(scans, config)
    readings[:, :3] *= calibration.gyro_unit(rough, readings[:, :3], config, findings)
    survey.describe_noise(findings, times, readings)
    turned = np.linalg.norm(np.cumsum(rough.vectors, axis=0), axis=1).max()
    _check_body(findings, found, config, travelled > MOVED_METRES or turned > MOVED_RADIANS)
    blind = config.updated({"lidar.min_range": findings.fixes.get("lidar.min_range", config.lidar.min_range)})
    if blind != config:
        rough, _ = rough_turns(scans, blind)
    calibration.calibrate(findings, scans, rough, Gyro(times, readings), blind, around)
    if stretch.unexplained and not findings.any(Level.FAULT):
        cure = "check that both sensors are fixed to one body, and their clocks"
        findings.add(Level.FAULT, "Motion", f"the scans do not follow the IMU, for no cause that was found; {cure}")


def _check_motion(findings: Findings, bag: Bag, config: Config, found: survey.Survey) -> None:
    stream, readings = survey.clean_imu(findings, found, config)
    if not len(readings):
        findings.add(Level.FAULT, "IMU samples", "fewer than ten are usable; check the driver")
        return
    rate, around = 1 / float(np.median(np.diff(stream.stamps))), survey.rough_offset(found, config)
    recorded = stream.recorded[calibration.liveliest(stream.stamps, readings[:, :3], rate)]
    first, last = max(float(recorded.min()) - MARGIN, 0.0), float(recorded.max()) + MARGIN
    mended = config.updated({**findings.fixes, "lidar.time_offset": config.lidar.time_offset + around})
    if not (stretch := rehearse(findings, bag, mended, first, min(last - first, 2 * calibration.STRETCH))):
        return
    _check_stretch(findings, stretch, found, config.updated(findings.fixes), around)
    offset = findings.fixes.get("lidar.time_offset", config.lidar.time_offset + around) - config.lidar.time_offset
    if abs(offset) > survey.CLOCKS_APART:
        text = f"far apart: the IMU's stamps are {offset:+.2f} s from the LiDAR's; set lidar.time_offset"
        findings.add(Level.FAULT, "Clocks", text)
    else:
        findings.add(Level.OK, "Clocks", "both sensors stamp by about the same clock")


def check(bag: Bag, loaded: Loaded, start: float, duration: float, events: EventLog) -> tuple[Findings, Config]:
    """The findings, and the configuration that they are about."""
    findings, has_imu = Findings(), IMU_TYPE in bag.types.values()
    if has_imu:
        try:
            config = Playback(bag, loaded, events).config
        except MovingFrame as refusal:
            findings.add(Level.FAULT, "Cloud", str(refusal))
            return findings, loaded.config
    else:
        config = replace(loaded.config, topics=Topics(bag.choose_lidar(loaded.config.topics, loaded.preset_topics)))
    found = survey.survey(bag, config, start, duration, events)
    tried = []
    for subject, text, settings in rescaling.readings(found, config):
        findings, mended, own = Findings(), config.updated(settings), events
        if settings:
            findings.add(Level.FAULT, subject, text)
            findings.fixes.update(settings)
            own = EventLog()
            own.replay([event for event in events.events() if event.kind != "points_too_far"])
        _examine(findings, bag, mended, survey.survey(bag, mended, start, duration, own) if settings else found, own)
        tried.append(findings)
        if not (findings.unfollowed or any(item[:2] in _MISMATCHES for item in findings.items)):
            return findings, config
    return tried[0], config


def _examine(findings: Findings, bag: Bag, config: Config, found: survey.Survey, events: EventLog) -> None:
    _describe(findings, bag, config, found, events)
    if not config.topics.imu:
        findings.add(Level.FAULT, "IMU", f"the recording has no {IMU_TYPE} topic; record one")
        return
    survey.describe_rate(findings, "IMU rate", found.imu)
    if found.scans:
        _check_motion(findings, bag, config, found)


def corrected(config: Config, given: Config, fixes: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """What differs from the defaults after the fixes, by section. An extrinsic from TF stays there unless fixed."""
    if not any(key.startswith("extrinsic.") for key in fixes):
        config = replace(config, extrinsic=given.extrinsic)
    values, defaults = config.updated(fixes).as_dict(), Config().as_dict()
    changed = {
        name: {key: value for key, value in items.items() if value != defaults[name][key]}
        for name, items in values.items()
    }
    return {name: items for name, items in changed.items() if items}
