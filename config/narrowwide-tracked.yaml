# NarrowWide, tracked robot: Livox Mid-70 and VN-100
# Source: NarrowWide README (topics); extrinsic and blind range from the GenZ-LIO authors' configuration.
# Unverified: Never run on the real dataset. The official calibration was not yet published.
topics:
  points: /livox/lidar
  imu: /vectornav/IMU
lidar:
  min_range: 0.1
extrinsic:
  translation: [-0.017062, -0.003617, -0.019032]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
