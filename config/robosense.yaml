# Any RoboSense
# Source: rslidar_sdk. Build it with the point type XYZIRT, which has point times.
# Unverified: Never run on the real sensor with an IMU. The extrinsic must come from TF or from you.
topics:
  points: /rslidar_points
  imu: /rslidar_imu_data
