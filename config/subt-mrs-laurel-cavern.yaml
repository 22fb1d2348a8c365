# SubT-MRS, the rig of Laurel Cavern
# Source: the namespace from users' listings of the bags; the extrinsic is that of SuperLoc's Cave02.
# Unverified: Never run on the real dataset. That the two share a rig is likely but not known.
topics:
  points: /cmu_rc7/velodyne_packets
  imu: /cmu_rc7/imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [0.080, 0.029, 0.030]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
