# Any Velodyne, with an IMU of your own
# Source: ros-drivers/velodyne.
# Unverified: Never run on the real sensor with an IMU. The IMU topic is only a common name. The extrinsic must come
#   from TF or from you.
topics:
  points: /velodyne_points
  imu: /imu/data
lidar:
  min_range: 0.4
