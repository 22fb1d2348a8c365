# Newer College 2021: Ouster OS0-128 and its IMU
# Source: evalio.
# Unverified: Never run on the real dataset. All of it is third-party; COIN-LIO uses ENWIDE's extrinsic instead.
topics:
  points: /os_cloud_node/points
  imu: /os_cloud_node/imu
extrinsic:
  translation: [0.013801, -0.012207, -0.01514]
  rotation: [0.0032925, -0.004627, -0.0024302, 0.99998]
imu:
  gyro_noise: 2.6e-4
  accel_noise: 2.3e-3
