"""Arrays as ROS messages."""

from __future__ import annotations

import numpy as np
import ros_numpy
import rospy
from geometry_msgs.msg import (
    Point,
    Pose,
    PoseWithCovariance,
    PoseWithCovarianceStamped,
    Quaternion,
    Transform,
    TransformStamped,
    Twist,
    TwistWithCovariance,
    Vector3,
)
from nav_msgs.msg import MapMetaData, OccupancyGrid, Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from genz_lio.dense.occupancy import FREE, OCCUPIED, Grid
from genz_lio.geometry import quaternion_from_matrix
from genz_lio.pipeline.base_motion import BaseMotion

POINT = np.dtype([(name, "<f4") for name in ("x", "y", "z", "intensity")])
PCL_POINT = np.dtype(  # PointXYZINormal
    {
        "names": ["x", "y", "z", "normal_x", "normal_y", "normal_z", "intensity", "curvature"],
        "formats": ["<f4"] * 8,
        "offsets": [0, 4, 8, 16, 20, 24, 32, 36],
        "itemsize": 48,
    }
)


def header(time: float, frame: str) -> Header:
    return Header(stamp=rospy.Time(*divmod(max(round(time * 1e6), 0) * 1000, 10**9)), frame_id=frame)


def pose_with_covariance(
    time: float, frame: str, pose: np.ndarray, covariance: np.ndarray
) -> PoseWithCovarianceStamped:
    place = Pose(Point(*pose[:3, 3].tolist()), Quaternion(*quaternion_from_matrix(pose[:3, :3]).tolist()))
    return PoseWithCovarianceStamped(header(time, frame), PoseWithCovariance(place, covariance.ravel().tolist()))


def odometry(motion: BaseMotion, frame: str, child: str) -> Odometry:
    placed, twist = pose_with_covariance(motion.time, frame, motion.pose, motion.pose_covariance), motion.twist.tolist()
    moving = TwistWithCovariance(
        Twist(Vector3(*twist[:3]), Vector3(*twist[3:])), motion.twist_covariance.ravel().tolist()
    )
    return Odometry(placed.header, child, placed.pose, moving)


def transform(time: float, parent: str, child: str, pose: np.ndarray) -> TransformStamped:
    turn = Quaternion(*quaternion_from_matrix(pose[:3, :3]).tolist())
    return TransformStamped(header(time, parent), child, Transform(Vector3(*pose[:3, 3].tolist()), turn))


def occupancy_grid(time: float, frame: str, grid: Grid) -> OccupancyGrid:
    corner = Pose(Point(*grid.corner.tolist(), 0.0), Quaternion(0.0, 0.0, 0.0, 1.0))
    info = MapMetaData(header(time, frame).stamp, grid.resolution, *grid.shades.shape, corner)
    values = np.select((grid.shades == OCCUPIED, grid.shades == FREE), (np.int8(100), np.int8(0)), np.int8(-1))
    return OccupancyGrid(header(time, frame), info, values.T.ravel().tolist())


def cloud(
    time: float, frame: str, points: np.ndarray, intensity: np.ndarray | float = 0.0, layout: np.dtype = POINT
) -> PointCloud2:
    values = np.zeros(len(points), layout)
    values["x"], values["y"], values["z"] = points.T
    values["intensity"] = intensity
    return _cloud(time, frame, values)


def cloud_with_fields(time: float, frame: str, points: np.ndarray, records: np.ndarray) -> PointCloud2:
    """The driver's records at new places. Fields that PointCloud2 lacks a type for become float64."""
    kinds = {name: records.dtype[name] for name in records.dtype.names or () if name not in ("x", "y", "z")}
    others = [(name, "<f8" if kind.itemsize == 8 else kind.newbyteorder("<")) for name, kind in kinds.items()]
    values = np.zeros(len(points), np.dtype([*POINT.descr[:3], *others], align=True))
    values["x"], values["y"], values["z"] = points.T
    for name in kinds:
        values[name] = records[name]
    return _cloud(time, frame, values)


def _cloud(time: float, frame: str, values: np.ndarray) -> PointCloud2:
    fields, step, count = ros_numpy.point_cloud2.dtype_to_fields(values.dtype), values.itemsize, len(values)
    return PointCloud2(header(time, frame), 1, count, fields, False, step, step * count, values.tobytes(), True)
