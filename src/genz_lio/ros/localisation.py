"""Publishes the pose in a saved map, and the transform from that map to the odom frame."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import rospy
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import PointCloud2

from genz_lio.config.schema import Localisation
from genz_lio.core.data import Estimate
from genz_lio.events import EventLog
from genz_lio.geometry import inverse
from genz_lio.localisation.localiser import Hint
from genz_lio.localisation.service import RemoteLocaliser
from genz_lio.localisation.states import Fix
from genz_lio.ros import messages
from genz_lio.ros.outputs import Outputs


class MapOutputs:
    def __init__(self, namespace: str, config: Localisation, outputs: Outputs, events: EventLog) -> None:
        self.frame, self._outputs, self._first_hint = config.frame.lstrip("/"), outputs, config.initial_pose
        self._poses = rospy.Publisher(f"{namespace}/localised", PoseWithCovarianceStamped, queue_size=100)
        self._map = rospy.Publisher(f"{namespace}/saved_map", PointCloud2, queue_size=1, latch=True)
        self._requested: np.ndarray | None = None
        self._broken = False
        self._localiser = RemoteLocaliser(Path(config.map).expanduser(), events, self._show)

    @property
    def fix(self) -> Fix:
        return self._localiser.fix

    def hint(self, map_from_base: np.ndarray) -> None:
        """It applies to the next estimate, and its height is not used."""
        self._requested = map_from_base

    def restart(self) -> None:
        self._broken = True

    def locate(self, estimate: Estimate) -> Fix:
        """To be called once the estimate's odometry is out."""
        outputs, broken, self._broken = self._outputs, self._broken, False
        fix = self._localiser.locate(estimate, broken)
        if outputs.imu_from_base is None:
            return fix
        world_from_base = estimate.world_from_imu @ outputs.imu_from_base
        requested, self._requested = self._requested, None
        if requested is not None:
            self._localiser.hint(Hint(requested, world_from_base, has_height=False))
        elif self._first_hint:
            self._localiser.hint(Hint.of(self._first_hint, world_from_base))
        self._first_hint = None
        if fix.map_from_world is not None:
            pose, in_odom = (
                outputs.shown(world @ world_from_base) for world in (fix.map_from_world, outputs.odom_from_world)
            )
            outputs.tf.above(estimate.time, self.frame, pose @ inverse(in_odom))
            self._poses.publish(messages.pose_with_covariance(estimate.time, self.frame, pose, fix.covariance))
        return fix

    def close(self) -> None:
        self._localiser.close()
        self._poses.unregister()
        self._map.unregister()

    def _show(self, points: np.ndarray) -> None:
        self._map.publish(messages.cloud(0.0, self.frame, points))
