# SuperLoc, the rig of the caves
# Source: the GenZ-LIO authors' configuration.
# Unverified: Never run on the real dataset. No official extrinsic was found. The bags may hold packets instead of
#   clouds; either runs.
topics:
  points: /velodyne_points
  imu: /imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [0, 0, 0.15]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
