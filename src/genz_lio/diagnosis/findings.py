"""What can be found, and what the user is told."""

from __future__ import annotations

from typing import Any, Mapping, NamedTuple

from genz_lio.core.state import STANDARD_GRAVITY

STAMPS_CORRECTED, GYRO_CONVERTED, REFUSED = "stamps_corrected", "gyro_converted", "refused"


class Finding(NamedTuple):
    kind: str
    subject: str  # for `genz-lio check`
    message: str
    settings: Mapping[str, Any] = {}  # that mend it; they are applied unless the input is REFUSED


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
    "scans_against_imu",
    "Motion",
    "The scans do not follow the IMU, so the trajectory is not meaningful. The usual cause is a wrong extrinsic, "
    "clock or IMU axis; `genz-lio check --write-config` finds those, best on a minute among walls.",
)
