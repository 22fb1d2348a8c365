"""Compares the LiDAR's rotation with the gyro's, and that with what the configuration says."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.check import hand_eye
from genz_lio.check.findings import Findings, Level
from genz_lio.check.hand_eye import Alignment, Gyro, Turns
from genz_lio.check.lidar_turns import fine_turns
from genz_lio.check.refinement import refine
from genz_lio.config import Config
from genz_lio.core.data import Scan
from genz_lio.diagnosis.findings import scaled
from genz_lio.geometry import angle_deg

STRETCH = 20.0  # s
LEAST_EXCITATION = 0.02  # rad/s rms, about an axis, for the motion to tell anything
BRISK = 0.07  # likewise, for a small error of the rotation to stand out from the map's
IN_DEGREES = 12.0  # gyro turn over LiDAR turn; 57 for deg/s, and about 1 for rad/s
AGREEING = 0.35  # the greatest `unexplained` at which LiDAR and gyro tell of the same motion
ROUNDS, SETTLED_OFFSET, SETTLED_DEGREES = 4, 0.002, 0.7
KNOWN_DEGREES, KNOWN_OFFSET = 0.5, 0.002  # standard deviations under which a value counts as determined
SOUND_DEGREES, SOUND_OFFSET = 1.5, 0.005
SOUND_SCALE = 0.05


def excitation(gyro: np.ndarray, rate: float) -> np.ndarray:
    """The rms variation of (n, 3) angular velocities about their principal axes, the greatest first.

    Blocks of a tenth of a second are averaged first, since the LiDAR cannot see vibration.
    """
    size = max(min(round(rate / 10), len(gyro) // 3), 1)
    blocks = gyro[: len(gyro) // size * size].reshape(-1, size, 3).mean(axis=1)
    return np.linalg.svd(blocks - blocks.mean(axis=0), compute_uv=False) / len(blocks) ** 0.5


def liveliest(times: np.ndarray, gyro: np.ndarray, rate: float) -> slice:
    """The samples of the stretch that turns most about two axes."""
    length = min(round(STRETCH * rate), len(times))
    spans = [slice(first, first + length) for first in range(0, len(times) - length + 1, max(length // 10, 1))]
    return max(spans, key=lambda span: excitation(gyro[span], rate)[:2] @ [0.1, 1.0])


def gyro_unit(turns: Turns, gyro: np.ndarray, config: Config, findings: Findings) -> float:
    """The factor that takes the readings, in the configured unit, to rad/s. This needs no extrinsic."""
    seen = np.percentile(np.linalg.norm(turns.vectors, axis=1) / np.maximum(turns.ends - turns.starts, 1e-3), 75)
    unit = "deg/s" if config.imu.gyro_unit == "deg/s" else "rad/s"
    if "imu.gyro_unit" in findings.fixes:
        return 1.0
    if seen < LEAST_EXCITATION:
        findings.add(Level.UNKNOWN, "Gyro unit", f"the LiDAR hardly turns, so {unit} is not confirmed")
        return 1.0
    scale = np.pi / 180 if unit == "deg/s" else 1.0
    found = "deg/s" if np.percentile(np.linalg.norm(gyro, axis=1), 75) / scale / seen > IN_DEGREES else "rad/s"
    text = found if found == unit else f"{found}, but imu.gyro_unit is {config.imu.gyro_unit}"
    findings.add(Level.OK if found == unit else Level.FAULT, "Gyro unit", text)
    findings.fixes["imu.gyro_unit"] = found
    return (np.pi / 180 if found == "deg/s" else 1.0) / scale


def _converge(
    scans: list[Scan], gyro: Gyro, config: Config, rotation: np.ndarray, offset: float, free: bool
) -> tuple[Alignment, float]:
    """Deskews with each round's result in the next. The rotation is carried over only if the motion sets it `free`.

    It also gives what the configured rotation leaves unexplained of the last turns.
    """
    for _ in range(ROUNDS):
        turns = fine_turns(scans, gyro, config.updated({"extrinsic.rotation": rotation}), offset)
        result = hand_eye.refine(turns, gyro, rotation, offset)
        moved = abs(result.offset - offset), free * angle_deg(result.rotation @ rotation.T)
        if result.unexplained > 1 or (moved[0] < SETTLED_OFFSET and moved[1] < SETTLED_DEGREES):
            break
        rotation, offset = result.rotation if free else rotation, result.offset
    return result, hand_eye.unexplained(turns, gyro, config.extrinsic.matrix[:3, :3], result.offset)


def _report_offset(findings: Findings, result: Alignment, config: Config) -> None:
    configured, measured = config.lidar.time_offset, config.lidar.time_offset + result.offset
    if result.offset_sigma > KNOWN_OFFSET:
        findings.add(Level.UNKNOWN, "Time offset", "the turns are too even or too small; record brisker ones")
        return
    wrong = abs(result.offset) > max(SOUND_OFFSET, 4 * result.offset_sigma)
    text = (
        f"{1e3 * measured:+.1f} ± {1e3 * result.offset_sigma:.2f} ms; lidar.time_offset is {1e3 * configured:+.1f} ms"
    )
    findings.add(Level.FAULT if wrong else Level.OK, "Time offset", text)
    findings.fixes["lidar.time_offset"] = round(measured, 5)


def _report_rotation(findings: Findings, result: Alignment, config: Config, second: float, misfit: float) -> None:
    """`second` is the second axis's excitation, and `misfit` what the configured rotation leaves unexplained."""
    sigma, error = (
        np.degrees(result.rotation_sigma),
        float(angle_deg(result.rotation @ config.extrinsic.matrix[:3, :3].T)),
    )
    if second > LEAST_EXCITATION and sigma < KNOWN_DEGREES:
        angles = ", ".join(f"{angle:.2f}" for angle in Rotation.from_matrix(result.rotation).as_euler("xyz", True))
        text = f"roll, pitch, yaw {angles} ± {sigma:.2f} deg, which is {error:.1f} deg from the extrinsic in use"
        wrong = error > max(SOUND_DEGREES, 4 * sigma)
        if wrong or second > BRISK:
            findings.add(Level.FAULT if wrong else Level.OK, "Rotation", text)
            findings.fixes["extrinsic.rotation"] = Rotation.from_matrix(result.rotation).as_quat().round(7).tolist()
        else:
            findings.add(Level.OK, "Rotation", "the one in use fits; the rig tilts too little to improve on it")
        return
    cure = "record it turning about two axes"
    if misfit > 1:
        findings.add(
            Level.FAULT, "Rotation", f"the extrinsic in use turns the gyro the wrong way; to find the right one, {cure}"
        )
    else:
        findings.add(
            Level.UNKNOWN, "Rotation", f"the rig turns about one axis only, or too little about another; {cure}"
        )


def _report_scale(findings: Findings, result: Alignment, config: Config) -> None:
    """It refines a factor that is known to be wrong, or finds one that is too near 1 for the rehearsal."""
    factor = result.gyro_factor
    if "imu.gyro_scale" not in findings.fixes:
        if not _off_scale(result):
            return
        findings.add(Level.FAULT, "IMU scale", scaled(config.imu, factor, 1.0).message)
    findings.fixes["imu.gyro_scale"] = float(f"{config.imu.gyro_scale * factor:.4g}")


def _aligned(scans: list[Scan], rough: Turns, gyro: Gyro, config: Config, around: float) -> tuple[Alignment, float]:
    """As `_converge`, from the values that fit the rough turns."""
    rotation, offset = hand_eye.search(rough, gyro, around)
    configured, free = config.extrinsic.matrix[:3, :3], bool(_strengths(gyro)[1] > LEAST_EXCITATION)
    best, misfit = (hand_eye.unexplained(rough, gyro, turn, offset) for turn in (rotation, configured))
    # Rough turns are biased in a sparse scene, so the configured values start unless they are clearly worse.
    start = configured if misfit < 1.5 * best + 0.05 else rotation
    offset = 0.0 if hand_eye.unexplained(rough, gyro, start, 0.0) < 1.1 * min(best, misfit) else offset
    return _converge(scans, gyro, config, start, offset, free)


def _strengths(gyro: Gyro) -> np.ndarray:
    return excitation(gyro.readings[:, :3], len(gyro.times) / np.ptp(gyro.times))


def _off_scale(result: Alignment) -> bool:
    return abs(result.gyro_factor - 1) >= max(SOUND_SCALE, 4 * result.gyro_factor_sigma)


def calibrate(findings: Findings, scans: list[Scan], rough: Turns, gyro: Gyro, config: Config, around: float) -> None:
    """`around` is a first guess of the offset.

    A gyro on a wrong scale drags the scans' turns along, and fits no rotation. So it is rescaled and aligned again.
    """
    result, misfit, applied = None, 0.0, 1.0
    if _strengths(gyro)[0] > LEAST_EXCITATION:
        result, misfit = _aligned(scans, rough, gyro, config, around)
        for _ in range(ROUNDS):
            if result.unexplained > AGREEING or not _off_scale(result):
                break
            applied *= result.gyro_factor
            gyro = Gyro(gyro.times, gyro.readings * np.repeat((result.gyro_factor, 1.0), 3))
            result, misfit = _aligned(scans, rough, gyro, config, around)
        result = result._replace(gyro_factor=applied * result.gyro_factor)
    if result is None or result.unexplained > AGREEING:
        reason = "the rig hardly turns" if result is None else "the scans' own rotation does not follow the gyro's here"
        for subject in ("Time offset", "Rotation"):
            findings.add(Level.UNKNOWN, subject, f"{reason}; record 20 s of turning about two axes among walls")
        findings.unfollowed = result is not None
        return
    _report_scale(findings, result, config)
    _report_offset(findings, result, config)
    _report_rotation(findings, result, config, _strengths(gyro)[1], misfit)
    refine(findings, scans, gyro, config)
