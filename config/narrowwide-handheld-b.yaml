# NarrowWide, handheld B: Livox Avia and its IMU
# Source: NarrowWide README (topics); extrinsic and blind range from the GenZ-LIO authors' configuration.
# Unverified: Never run on the real dataset. The official calibration was not yet published.
topics:
  points: /livox/lidar
  imu: /livox/imu
lidar:
  min_range: 0.1
extrinsic:
  translation: [0.04165, 0.02326, -0.0284]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
