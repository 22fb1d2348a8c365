# Any Hesai
# Source: HesaiLidar_ROS_2.0; the older driver publishes /hesai/pandar.
# Unverified: Never run on the real sensor with an IMU. The driver gives cloud and IMU one frame, so TF cannot supply
#   the extrinsic: take it from the manual, or let `genz-lio check --write-config` measure it. Some versions give the
#   gyro in deg/s, which is detected.
topics:
  points: /lidar_points
  imu: /lidar_imu
