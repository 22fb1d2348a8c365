# SubT-MRS, the rig of Multi-Floor
# Source: the GenZ-LIO authors' configuration.
# Unverified: Never run on the real dataset. No official extrinsic was found; zero is probably a placeholder.
topics:
  points: /velodyne_packets
  imu: /imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [0, 0, 0]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
