# Livox Mid-360 and its IMU
# Source: livox_ros_driver2 (topics); extrinsic and blind range from FAST_LIO.
# Unverified: Never run on the real sensor with an IMU.
topics:
  points: /livox/lidar
  imu: /livox/imu
lidar:
  min_range: 0.5
extrinsic:
  translation: [-0.011, -0.02329, 0.04412]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
