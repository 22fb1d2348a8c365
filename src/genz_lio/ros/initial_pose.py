"""Reads /initialpose, and tells whom it is meant for."""

from __future__ import annotations

import numpy as np
import ros_numpy
import rosgraph
import rospy
from geometry_msgs.msg import PoseWithCovarianceStamped

TOPIC = "/initialpose"


def pose_of(message: PoseWithCovarianceStamped) -> np.ndarray | None:
    """4x4, unless it is not finite or its quaternion is no unit one."""
    position, turn = message.pose.pose.position, message.pose.pose.orientation
    length = np.linalg.norm([turn.x, turn.y, turn.z, turn.w])
    valid = abs(length - 1) < 0.01 and np.abs([position.x, position.y, position.z]).max() < 1e9
    return np.array(ros_numpy.numpify(message.pose.pose)) if valid else None


def localisers(in_our_frame: bool) -> list[str]:
    """The other nodes that take /initialpose. For a pose `in_our_frame`, only those that publish TF, as AMCL does."""
    try:
        publishers, subscribers, _ = map(dict, rosgraph.Master(rospy.get_name()).getSystemState())
    except (OSError, rosgraph.MasterException):
        return []

    def publishing(ending: str) -> set[str]:
        return {node for topic, nodes in publishers.items() if topic.endswith(ending) for node in nodes}

    odometries = publishing("/odom_imu") - publishing("/localised")
    others = set(subscribers.get(rospy.resolve_name(TOPIC), ())) - odometries - {rospy.get_name()}
    return sorted(others & publishing("/tf") if in_our_frame else others)
