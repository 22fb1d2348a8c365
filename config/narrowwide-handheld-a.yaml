# NarrowWide, handheld A: VLP-16 and VN-100
# Source: NarrowWide README (topics); extrinsic and blind range from the GenZ-LIO authors' configuration.
# Unverified: Never run on the real dataset. The official calibration was not yet published.
topics:
  points: /velodyne_points
  imu: /vectornav/IMU
lidar:
  min_range: 0.1
extrinsic:
  translation: [-0.018, -0.12, -0.09]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
