# M3DGR: Livox Avia and its IMU
# Source: M3DGR README and calibration.md; blind range from the GenZ-LIO authors' configuration.
# Unverified: Never run on the real dataset. A third party reports IMU headers 76 ms ahead of record time; run `genz-
#   lio check`.
topics:
  points: /livox/avia/lidar
  imu: /livox/avia/imu
lidar:
  min_range: 0.2
extrinsic:
  translation: [0.04165, 0.02326, -0.0284]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
