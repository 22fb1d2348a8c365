# Livox Avia and its IMU
# Source: livox_ros_driver (topics); extrinsic from FAST_LIO.
# Unverified: Never run on the real sensor with an IMU.
topics:
  points: /livox/lidar
  imu: /livox/imu
extrinsic:
  translation: [0.04165, 0.02326, -0.0284]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
