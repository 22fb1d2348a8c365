"""The estimator on plain arrays: a sensor that glides through a box-shaped room at 1 m/s."""

import numpy as np

from genz_lio import Config, ImuSample, Odometry, Scan

rng = np.random.default_rng(0)
odometry = Odometry(Config().updated({"lidar.min_range": 0.5}))
estimates = []
for tick in range(401):
    time = tick / 200
    odometry.add_imu(ImuSample(time, gyro=(0, 0, 0), accel=(0, 0, 9.81)))
    if tick % 20 == 0:
        rays = rng.normal(size=(10000, 3))
        walls = np.where(rays > 0, (8, 3, 2), (-4, -5, -1)) - np.array([time, 0, 0])
        points = rays * (walls / rays).min(axis=1, keepdims=True)
        estimates += odometry.process(Scan(time, points + rng.normal(0, 0.01, points.shape)))
estimates += odometry.finish()

last = estimates[-1]
print(f"{last.status.value}: x = {last.world_from_imu[0, 3]:.1f} m, speed {np.linalg.norm(last.velocity):.1f} m/s")
print(f"{last.statistics.plane_matches} plane matches, sigma x {last.pose_covariance[0, 0] ** 0.5:.3f} m")
