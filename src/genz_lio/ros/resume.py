"""What a node on a robot leaves for its successor, in case it is killed and respawned."""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np
import rospkg
import rospy

from genz_lio.events import EventLog

_RECORD = np.dtype([("time", "f8"), ("pose", "f8", (4, 4)), ("link", "f8", (4, 4)), ("covariance", "f8", (6, 6))])
# How fast the pose's deviation grows while no node runs: m/s and rad/s, and the share of that on a driver's odometry.
UNSEEN, ON_A_DRIVER = np.repeat((1.0, 0.3), 3), 0.1


class Left(NamedTuple):
    time: float
    pose: np.ndarray  # odom_from_base
    link: np.ndarray | None  # to the driver's odometry frame, if there is one
    covariance: np.ndarray

    def continued(self, time: float, driver_from_base: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """The base's pose at a later time, with its covariance."""
        sigmas = UNSEEN * abs(time - self.time)
        if self.link is None or driver_from_base is None:
            return self.pose, self.covariance + np.diag(sigmas**2)
        return self.link @ driver_from_base, self.covariance + np.diag((ON_A_DRIVER * sigmas) ** 2)


class Resume:
    """A mapped file, which outlives any death of the process. roslaunch clears the parameter that names it."""

    def __init__(self, namespace: str, events: EventLog) -> None:
        self.left: Left | None = None
        self._record = np.zeros(1, _RECORD)
        path, flag = Path(rospkg.get_ros_home()) / f"genz_lio{namespace.replace('/', '.')}.pose", f"{namespace}/resume"
        try:
            resumed = rospy.get_param(flag, False) and path.exists() and path.stat().st_size == _RECORD.itemsize
            if not resumed:
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(self._record.tobytes())
            self._record = np.memmap(path, _RECORD, "r+")
        except OSError as error:
            events.warn("no_resume", f"Cannot write {path}: {error.strerror}. After a restart the pose will jump.")
        rospy.set_param(flag, True)
        time, pose, link, covariance = (np.array(self._record[name][0]) for name in _RECORD.names or ())
        if pose.any():
            self.left = Left(float(time), pose, link if link.any() else None, covariance)

    def keep(self, time: float, pose: np.ndarray, link: np.ndarray | None, covariance: np.ndarray) -> None:
        self._record[0] = time, pose, 0.0 if link is None else link, covariance
