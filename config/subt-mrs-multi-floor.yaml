# SubT-MRS, the rig of Multi-Floor
# Source: a third party's copy of the dataset's laser_to_imu file; topics from users' listings of the bags.
# Unverified: Never run on the real dataset. One user measures a clock offset of 12.6 ms, which the filter would find.
topics:
  points: /cmu_sp1/velodyne_packets
  imu: /cmu_sp1/imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [0.080, 0.029, 0.030]
  rotation: [0.999945562, 0.009074807, 0.005149763,
             -0.009060897, 0.999955255, -0.002718066,
             -0.005174199, 0.002671256, 0.999983046]
