"""Refines the rig's calibration by the odometry's own filter, which finds the translation too."""

from __future__ import annotations

import numpy as np

from genz_lio.check.findings import Findings, Level
from genz_lio.check.hand_eye import Gyro
from genz_lio.check.lidar_turns import estimates_of
from genz_lio.config import Config
from genz_lio.core.data import Scan, Status
from genz_lio.geometry import quaternion_from_matrix
from genz_lio.pipeline.calibration_figures import calibration_figures, described

OPEN_MINDED = {"calibration": {"online": True, "translation_sigma": 0.1}}
TRACKED = 0.7  # of the scans, for the filter's values to count
KNOWN_OFFSET, KNOWN_DEGREES, KNOWN_METRES = 0.002, 0.25, 0.02  # standard deviations under which they are determined
SOUND_METRES = 0.05


def refine(findings: Findings, scans: list[Scan], gyro: Gyro, config: Config) -> None:
    """Starts from the fixes so far, and improves those that the motion determines."""
    start = config.updated(findings.fixes).updated(OPEN_MINDED)
    estimates = estimates_of(scans, gyro, start, start.lidar.time_offset - config.lidar.time_offset)
    if sum(item.status is Status.TRACKING for item in estimates) <= TRACKED * len(estimates):
        findings.add(Level.NOTE, "Translation", "not measured, since the odometry does not track this stretch")
        return
    found = estimates[-1].calibration
    figures = calibration_figures(found, start)
    if found.time_offset_sigma < KNOWN_OFFSET and "lidar.time_offset" in findings.fixes:
        findings.fixes["lidar.time_offset"] = round(figures["time_offset"], 5)
    if np.degrees(found.rotation_sigma.max()) < KNOWN_DEGREES and "extrinsic.rotation" in findings.fixes:
        findings.fixes["extrinsic.rotation"] = quaternion_from_matrix(found.imu_from_lidar[:3, :3]).round(7).tolist()
    known, given = found.translation_sigma < KNOWN_METRES, config.extrinsic.matrix[:3, 3]
    if not known.any():
        findings.add(Level.NOTE, "Translation", "not measured; for that, turn the rig briskly about two axes")
        return
    change = (found.imu_from_lidar[:3, 3] - given) * known
    wrong = np.any(np.abs(change) > np.maximum(SOUND_METRES, 4 * found.translation_sigma))
    kept = "" if known.all() else f"; {' and '.join(np.array(list('xyz'))[~known])} not determined, so kept as given"
    text = f"{described(figures)['Translation']}, {100 * np.linalg.norm(change):.1f} cm from the one in use{kept}"
    findings.add(Level.FAULT if wrong else Level.OK, "Translation", text)
    if wrong or "extrinsic.rotation" in findings.fixes:
        findings.fixes["extrinsic.translation"] = (given + change).round(4).tolist()
