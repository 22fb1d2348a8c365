"""What can be found, and what the user is told."""

from __future__ import annotations

from typing import Any, Mapping, NamedTuple

from genz_lio.config.schema import Imu
from genz_lio.core.state import STANDARD_GRAVITY

STAMPS_CORRECTED, GYRO_CONVERTED, REFUSED = "stamps_corrected", "gyro_converted", "refused"
WARNINGS = WRONG_SCALE, AGAINST_IMU = "imu_scale", "scans_against_imu"  # the odometry goes on as it is


class Finding(NamedTuple):
    kind: str
    subject: str  # for `genz-lio check`
    message: str
    settings: Mapping[str, Any] = {}  # that mend it; they are applied unless it is REFUSED or one of the WARNINGS


def timing(fact: str, key: str, value: str) -> Finding:
    message = f"The motion shows that {fact}, so {key}={value} is applied."
    return Finding(STAMPS_CORRECTED, "Point times", message, {key: value})


SNAPSHOT = timing("the scans are snapshots", "lidar.missing_times", "snapshot")
HEADER_AT_END = timing("the header marks the end of each sweep", "lidar.stamp_at", "end")


def deskewed(instant: str) -> Finding:
    return timing("the scans are snapshots or already deskewed", "lidar.deskewed", instant)


def _axes(fact: str, key: str, value: object) -> Finding:
    cure = f"Set {key}={str(value).lower()}, which `genz-lio check --write-config` writes, or mend the driver."
    return Finding(REFUSED, "IMU axes", f"The motion shows that {fact}. {cure}", {key: value})


def negated(value: bool) -> Finding:
    return _axes("the accelerometer's sign is reversed: it should read +g upwards", "imu.negate_accel", value)


def mirrored(axis: str) -> Finding:
    fact = "no axis is mirrored" if axis == "none" else f"the IMU's axes are left-handed, with {axis} mirrored"
    return _axes(fact, "imu.mirrored_axis", axis)


def in_degrees(configured: str) -> Finding:
    if configured == "auto":
        message = "The gyro reads in deg/s, so imu.gyro_unit=deg/s is applied."
        return Finding(GYRO_CONVERTED, "Gyro unit", message, {"imu.gyro_unit": "deg/s"})
    other = "deg/s" if configured == "rad/s" else "rad/s"
    message = f"The motion shows that the gyro reads in {other}, but imu.gyro_unit is {configured}. Set it to auto."
    return Finding(REFUSED, "Gyro unit", message, {"imu.gyro_unit": other})


def scaled(config: Imu, gyro: float, accel: float) -> Finding:
    """With the factors that mend the readings, or 1."""
    sensors = ("gyro", "gyro_scale", gyro), ("accelerometer", "accel_scale", accel)
    wrong = [sensor for sensor in sensors if sensor[2] != 1]
    settings = {f"imu.{key}": float(f"{factor * getattr(config, key):.3g}") for _, key, factor in wrong}
    facts = " and the ".join(f"{name} reads {1 / factor:.2f} times the true value" for name, _, factor in wrong)
    cure = " and ".join(f"{key}={value:g}" for key, value in settings.items())
    unless = ", unless both sensors' clocks run at a wrong rate" if accel == 1 else ""
    message = f"The {facts}{unless}. Mend the driver's full scale, or set {cure}."
    return Finding(WRONG_SCALE, "IMU scale", message, settings)


def no_gravity(mean: float) -> Finding:
    cause = (
        "The IMU's acceleration holds no gravity"
        if mean < STANDARD_GRAVITY
        else "The IMU's acceleration is far above gravity"
    )
    cure = "Use the driver's raw topic, with gravity left in, and leave imu.accel_unit at auto."
    return Finding(REFUSED, "Acceleration", f"{cause}: its mean is {mean:.2f} m/s², not 9.8. {cure}")


TWO_IMUS = Finding(
    REFUSED,
    "IMU samples",
    "Two IMUs are interleaved on the topic under one frame_id. Give each a topic or a frame_id of its own.",
)
FIXED_FRAME = Finding(
    REFUSED,
    "Cloud",
    "The clouds stand still while the IMU moves: they are in a fixed frame, as registered clouds are, or the IMU is on "
    "another body. Choose the topic with the driver's own clouds.",
)
UNEXPLAINED = Finding(
    AGAINST_IMU,
    "Motion",
    "The scans keep disagreeing with the IMU, and no cause is found so far. `genz-lio check` examines the rig more "
    "closely, best on a minute among walls.",
)
