"""One pass over a recording for its rates, gaps, units, noise and clocks."""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from genz_lio.check.findings import Findings, Level
from genz_lio.config import Config
from genz_lio.core.data import Scan
from genz_lio.core.inertial.buffer import GAP
from genz_lio.core.state import STANDARD_GRAVITY
from genz_lio.diagnosis import imu_alone
from genz_lio.diagnosis.findings import scaled
from genz_lio.diagnosis.stretch import Stretch, thinned
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.recordings.bag import Bag
from genz_lio.sensors import wire
from genz_lio.sensors.decoder import ScanDecoder
from genz_lio.sensors.frontend import Frontend
from genz_lio.sensors.imu_stream import IN_G
from genz_lio.sensors.synchroniser import SLOWEST_IMU

SAMPLED_SCANS = 60
KEPT_POINTS = 10_000  # at least, of each scan that is held in memory
GRAVITY_TOLERANCE = 0.15
CLOCKS_APART = 0.45  # s


class Stream(NamedTuple):
    """Messages in the order of recording."""

    recorded: np.ndarray  # s from the start of the recording
    stamps: np.ndarray  # s


class Survey(NamedTuple):
    lidar: Stream
    imu: Stream
    readings: np.ndarray  # (n, 6) gyro and acceleration, in the messages' units
    scans: list[Scan]  # an even sample
    layout: str


def survey(bag: Bag, config: Config, start: float, duration: float, events: EventLog) -> Survey:
    """Of the first LiDAR and the first IMU. The IMU's stamps are re-spaced if need be, and its units left alone."""
    topic, decoder = config.topics.lidars[0], ScanDecoder(config.lidar, events, intensity=False)
    frontend = Frontend(config.updated({"imu": {"accel_unit": "m/s2", "gyro_unit": "auto"}}), events)
    stride = int(bag.counts[topic] * min(duration / (bag.duration or 1), 1)) // SAMPLED_SCANS + 1
    lidar: list[tuple[float, float]] = []
    imu, scans, layout, frame = [], [], "", bag.frame_of(topic)
    for time, name, data in bag.messages((topic, config.topics.imu), start, duration):
        recorded = (time - bag.start) / 1e9
        try:
            if name != topic:
                imu += [
                    (recorded, item.time, *item.gyro, *item.accel)
                    for item in frontend.imu(partial(wire.read_imu, data))
                ]
            elif (header := wire.read_header(data))[1] == frame:
                lidar.append((recorded, frontend.clocks.true(header[0], config.clocks.lidar_rate)))
                if (len(lidar) - 1) % stride == 0:
                    cloud = wire.read_cloud(bag.types[topic], data, config.lidar)
                    layout = cloud.layout()
                    scans.append(thinned(frontend.clocks.scan(decoder.decode(cloud)).scan, KEPT_POINTS))
        except InputError as error:
            events.warn("malformed", f"A message on {topic} cannot be read: {error}.", 0.0)
    table = np.reshape(imu, (-1, 8))
    return Survey(Stream(*np.reshape(lidar, (-1, 2)).T), Stream(*table[:, :2].T), table[:, 2:], scans, layout)


def describe_rate(findings: Findings, subject: str, stream: Stream) -> None:
    steps = np.diff(stream.stamps)
    if not np.any(steps > 0):
        single = len(stream.stamps) < 2
        findings.add(
            Level.UNKNOWN if single else Level.FAULT,
            subject,
            "too few messages" if single else "the stamps do not advance; fix the driver",
        )
        return
    period = float(np.median(steps[steps > 0]))
    gaps = steps[steps > max(1.8 * period, GAP)]
    text = f"{1 / period:.1f} Hz, " + (f"{len(gaps)} gaps, the longest {gaps.max():.2f} s" if len(gaps) else "no gaps")
    if np.any(steps <= 0):
        text += f", {np.count_nonzero(steps <= 0)} stamps repeated or out of order"
    if subject.startswith("IMU") and 1 / period < SLOWEST_IMU:
        findings.add(Level.FAULT, subject, f"{text}; set the IMU to 100 Hz or more")
    elif gaps.sum() > 0.2 * steps[steps > 0].sum():
        findings.add(Level.FAULT, subject, f"{text}; over a fifth is missing, so check the link and the recorder")
    else:
        findings.add(Level.NOTE if len(gaps) or np.any(steps <= 0) else Level.OK, subject, text)


def clean_imu(findings: Findings, found: Survey, config: Config) -> tuple[Stream, np.ndarray]:
    """The samples with rising stamps. The acceleration becomes m/s²; the gyro stays as it came."""
    rows = np.unique(found.imu.stamps, return_index=True)[1]
    readings = found.readings[rows]
    if len(rows) < 10:
        return Stream(np.zeros(0), np.zeros(0)), readings[:0]
    calm = np.argsort(np.linalg.norm(readings[:, :3], axis=1))[: len(readings) // 4 + 5]  # brisk motion adds to gravity
    magnitude = float(np.median(np.linalg.norm(readings[calm, 3:], axis=1)))
    unit = "g" if IN_G[0] < magnitude / config.imu.accel_scale < IN_G[1] else "m/s2"
    readings[:, 3:] *= STANDARD_GRAVITY if unit == "g" else 1.0
    ratio = magnitude / (1.0 if unit == "g" else STANDARD_GRAVITY)
    if abs(ratio - 1) > GRAVITY_TOLERANCE:
        first = found.imu.stamps[rows] < found.imu.stamps[rows[0]] + 2
        fault = imu_alone.gravity_fault(Stretch([], found.imu.stamps[rows][first], readings[first]), config.imu)
        if not fault or fault.settings:
            fault = scaled(config.imu, 1.0, 1 / max(ratio, 0.01))
        findings.add(Level.FAULT, "Acceleration", fault.message)
        findings.fixes.update(fault.settings)
    elif config.imu.accel_unit not in ("auto", unit):
        findings.add(Level.FAULT, "Acceleration", f"in {unit}, but imu.accel_unit is {config.imu.accel_unit}")
        findings.fixes["imu.accel_unit"] = unit
    else:
        findings.add(Level.OK, "Acceleration", f"in {unit}, median {magnitude:.3g}")
    return Stream(found.imu.recorded[rows], found.imu.stamps[rows]), readings


def describe_noise(findings: Findings, times: np.ndarray, readings: np.ndarray) -> None:
    """From second differences, which smooth motion hardly enters. `readings` are in SI units."""
    sigma = 1.4826 * np.median(np.abs(np.diff(readings, 2, axis=0)), axis=0) / 6**0.5
    gyro, accel = (sigma * np.median(np.diff(times)) ** 0.5).reshape(2, 3).mean(axis=1)
    if not (gyro and accel):
        findings.add(Level.NOTE, "IMU noise", "not measured, since most readings repeat the last one")
        return
    findings.add(
        Level.OK, "IMU noise", f"gyro {gyro:.1e} rad/s/√Hz, acceleration {accel:.1e} m/s²/√Hz, vibration included"
    )


def rough_offset(found: Survey, config: Config) -> float:
    """What the order of recording suggests adding to the LiDAR's times; 0 if the clocks look alike."""
    sweep_end = np.median([scan.end - scan.stamp for scan in found.scans]) + config.lidar.time_offset
    offset = np.median(found.imu.stamps - found.imu.recorded) - np.median(found.lidar.stamps - found.lidar.recorded)
    return float(offset - sweep_end) if abs(offset - sweep_end) > CLOCKS_APART else 0.0
