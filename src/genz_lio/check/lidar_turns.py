"""The LiDAR's rotation from the scans themselves: roughly with no IMU at all, then finely."""

from __future__ import annotations

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.check.hand_eye import Gyro, Turns
from genz_lio.config import Config
from genz_lio.core.data import Estimate, ImuSample, Scan, Status
from genz_lio.core.odometry import Odometry
from genz_lio.libraries import open3d as o3d

REGISTRATION = o3d.pipelines.registration
# With this much noise the IMU only deskews the scans and gives each a first guess.
DISTRUSTED_IMU = {
    "imu": {"gyro_noise": 0.03, "accel_noise": 0.3, "adaptive_noise": False},
    "calibration.online": False,
    "tracking.cross_check": False,
    "update.bending": False,
}
BASELINE = 2  # scans between the poses that are compared


def _mean_time(scan: Scan) -> float:
    return scan.stamp + (0.0 if scan.times is None else float(scan.times.mean()))


def rough_turns(scans: list[Scan], config: Config) -> tuple[Turns, float]:
    """By point-to-plane ICP between consecutive, skewed scans. Also gives the distance travelled."""
    vectors, step, before, travelled = [], np.eye(4), None, np.zeros(3)
    for scan in scans:
        ranges = np.linalg.norm(scan.points, axis=1)
        keep = (ranges > config.lidar.min_range) & (ranges < config.lidar.max_range)
        size = float(np.clip(np.percentile(ranges, 70) / 15, 0.08, 1.0))
        cloud = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(scan.points[keep].astype(float))).voxel_down_sample(
            size
        )
        cloud.estimate_normals(o3d.geometry.KDTreeSearchParamKNN(12))
        if before is not None:
            for reach in (4 * size, 1.5 * size) if before.has_normals() else ():
                method = REGISTRATION.TransformationEstimationPointToPlane(REGISTRATION.CauchyLoss(reach / 6))
                criteria = REGISTRATION.ICPConvergenceCriteria(1e-4, 1e-4, 10)
                step = np.array(
                    REGISTRATION.registration_icp(cloud, before, reach, step, method, criteria).transformation
                )
            vectors.append(Rotation.from_matrix(step[:3, :3]).as_rotvec())
            travelled += step[:3, 3]
            if not (np.linalg.norm(step[:3, 3]) < 5 and np.linalg.norm(vectors[-1]) < 0.6):
                step = np.eye(4)
        before = cloud
    times = np.array([_mean_time(scan) for scan in scans])
    return Turns(times[:-1], times[1:], np.reshape(vectors, (-1, 3))), float(np.linalg.norm(travelled))


def estimates_of(scans: list[Scan], gyro: Gyro, config: Config, offset: float) -> list[Estimate]:
    """Runs the odometry with `offset` added to the LiDAR's times, on the scans that the IMU's samples cover."""
    estimates: list[Estimate] = []
    odometry, last_end = Odometry(config), gyro.times[0]
    for time, row in zip(gyro.times.tolist(), gyro.readings.tolist()):
        odometry.add_imu(ImuSample(time, row[:3], row[3:]))
    for scan in scans:
        moved = Scan(scan.stamp + offset, scan.points, scan.times)
        if last_end < moved.end < gyro.times[-1]:
            estimates, last_end = estimates + odometry.process(moved), moved.end
    return estimates


def fine_turns(scans: list[Scan], gyro: Gyro, config: Config, offset: float) -> Turns:
    """By the odometry itself, with the configured extrinsic and `offset` added to the LiDAR's times."""
    estimates = estimates_of(scans, gyro, config.updated(DISTRUSTED_IMU), offset)
    matched = [item for item in estimates if item.status is not Status.LOST and item.statistics.iterations]
    if len(matched) <= BASELINE:
        return Turns(np.zeros(0), np.zeros(0), np.zeros((0, 3)))
    # A scan fixes the orientation at its mean time; the rest of the way to its end is the gyro's.
    ends, spans = np.array([item.time for item in matched]), sorted((scan.end, _mean_time(scan)) for scan in scans)
    times = np.interp(ends - offset, *np.transpose(spans)) + offset
    biases = np.array([item.belief.state.gyro_bias for item in matched])
    rest = Rotation.from_rotvec(gyro.turns(times, ends) - biases * (ends - times)[:, None])
    at_ends = Rotation.from_matrix(np.array([item.belief.state.rotation for item in matched]))
    lidar = at_ends * rest.inv() * Rotation.from_matrix(config.extrinsic.matrix[:3, :3])
    vectors = (lidar[:-BASELINE].inv() * lidar[BASELINE:]).as_rotvec()
    return Turns(times[:-BASELINE] - offset, times[BASELINE:] - offset, vectors)
