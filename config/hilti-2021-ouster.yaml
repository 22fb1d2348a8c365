# HILTI 2021: Ouster OS0-64 and the Alphasense IMU
# Source: two agreeing public configuration files of unknown origin.
# Unverified: Never run on the real dataset. The LiDAR topic and the extrinsic.
topics:
  points: /os_cloud_node/points
  imu: /alphasense/imu
lidar:
  min_range: 0.5
extrinsic:
  translation: [0.010020, -0.006645, 0.094730]
  rotation: [0.9999939, 0.0012284, -0.0032596, -0.0001695]
