# Any Hesai
# Source: HesaiLidar_ROS_2.0; the older driver publishes /hesai/pandar.
# Unverified: Never run on the real sensor with an IMU. Some driver versions give the gyro in deg/s; run `genz-lio
#   check`. The extrinsic must come from TF or from you.
topics:
  points: /lidar_points
  imu: /lidar_imu
