"""Why a pose is not `tracking`."""

from __future__ import annotations

from enum import Enum


class Reason(Enum):
    """The values are the sentences that users see."""

    NONE = ""
    FEW_RETURNS = "too few LiDAR returns"
    NO_MATCH = "nothing in the scan matches the map"
    TOO_FAST = "the velocity is implausible"
    IMU_SATURATED = "the IMU is saturated"
    IMU_MISSING = "IMU samples are missing"
    CONFLICT = "the scans disagree with the IMU"
    BAD_FIT = "the scan disagrees with the map"
    WORSE_FIT = "the scan fits the map worse than usual"
    FEW_MATCHES = "little of the scan matches the map"
    RIDING = "the IMU shows a climb that the scans do not, as in a lift"
    RECOVERING = "the pose is not yet confirmed after a fault"
    STARTING = "the motion is not yet confirmed by planes"
    UNCONSTRAINED = "the scene leaves a direction unconstrained"
    NO_SCANS = "no scans come, so the wheels and the gyro carry the pose"  # of the node's predictions
    # Of the scan that ends a loss of track.
    FOUND_AGAIN = "track was lost, and the place is found again in the map"
    NEW_MAP = "track was lost, and a new map begins that is not joined to the last"


# The scans contradict the map or the IMU, rather than merely showing too little.
DISAGREEMENTS = Reason.NO_MATCH, Reason.TOO_FAST, Reason.CONFLICT, Reason.BAD_FIT, Reason.WORSE_FIT, Reason.FEW_MATCHES
