# Any RoboSense
# Source: rslidar_sdk. Build it with the point type XYZIRT, which has point times.
# Unverified: Never run on the real sensor with an IMU, which the driver publishes only with ENABLE_IMU_DATA_PARSE=ON
#   and a non-zero imu_port. It gives cloud and IMU one frame, so TF cannot supply the extrinsic: take it from the
#   manual, or let `genz-lio check --write-config` measure it.
topics:
  points: /rslidar_points
  imu: /rslidar_imu_data
