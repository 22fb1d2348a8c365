# SuperLoc, the rig of Corridor02 (Corridor01 is subt-mrs)
# Source: a third party's copy of the dataset's laser_to_imu file.
# Unverified: Never run on the real dataset. The bags may hold packets instead of clouds; either runs.
topics:
  points: /velodyne_points
  imu: /imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [0, 0, 0]
  rotation: [0.999954875, 0, 0.009499857,
             0, 1, 0,
             -0.009499857, 0, 0.999954875]
