# SuperLoc, the rig of the caves
# Source: a third party's copy of the dataset's laser_to_imu file for Cave02.
# Unverified: Never run on the real dataset. The bags may hold packets instead of clouds; either runs.
topics:
  points: /velodyne_points
  imu: /imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [0.080, 0.029, 0.030]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
