# M3DGR: Livox Mid-360 and its IMU
# Source: M3DGR README and calibration.md.
# Unverified: Never run on the real dataset. The blind range is the Avia's.
topics:
  points: /livox/mid360/lidar
  imu: /livox/mid360/imu
lidar:
  min_range: 0.2
extrinsic:
  translation: [-0.011, -0.02329, 0.04412]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
