"""Arrays as ROS messages."""

from __future__ import annotations

import numpy as np
import ros_numpy
import rospy
from geometry_msgs.msg import Point, Pose, Quaternion, Transform, TransformStamped, Twist, Vector3
from nav_msgs.msg import Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from genz_lio.geometry import quaternion_from_matrix
from genz_lio.pipeline.base_motion import BaseMotion

_POINT = np.dtype([(name, "<f4") for name in ("x", "y", "z", "intensity")])
_FIELDS = ros_numpy.point_cloud2.dtype_to_fields(_POINT)


def header(time: float, frame: str) -> Header:
    return Header(stamp=rospy.Time(*divmod(max(round(time * 1e6), 0) * 1000, 10**9)), frame_id=frame)


def odometry(motion: BaseMotion, frame: str, child: str) -> Odometry:
    message, twist = Odometry(header=header(motion.time, frame), child_frame_id=child), motion.twist.tolist()
    turn = Quaternion(*quaternion_from_matrix(motion.pose[:3, :3]).tolist())
    message.pose.pose = Pose(Point(*motion.pose[:3, 3].tolist()), turn)
    message.twist.twist = Twist(Vector3(*twist[:3]), Vector3(*twist[3:]))
    message.pose.covariance = motion.pose_covariance.ravel().tolist()
    message.twist.covariance = motion.twist_covariance.ravel().tolist()
    return message


def transform(message: Odometry) -> TransformStamped:
    position, turn = message.pose.pose.position, message.pose.pose.orientation
    return TransformStamped(
        message.header, message.child_frame_id, Transform(Vector3(position.x, position.y, position.z), turn)
    )


def cloud(time: float, frame: str, points: np.ndarray, intensity: np.ndarray | float = 0.0) -> PointCloud2:
    values = np.empty((len(points), 4), "<f4")
    values[:, :3], values[:, 3] = points, intensity
    step = _POINT.itemsize
    return PointCloud2(
        header(time, frame), 1, len(points), _FIELDS, False, step, step * len(points), values.tobytes(), True
    )
