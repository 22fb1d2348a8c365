# SubT-MRS, the rig of Laurel Cavern
# Source: the GenZ-LIO authors' configuration.
# Unverified: Never run on the real dataset. No official extrinsic was found, and for Long Corridor this source is
#   0.26 m from the official one.
topics:
  points: /velodyne_packets
  imu: /imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [0, 0, 0.15]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
