# NTU VIRAL: the horizontal Ouster OS1-16 and the VN100
# Source: ntu_viral_dataset (topics); extrinsic, blind range and time offset from FAST-LIVO2.
# Unverified: Never run on the real dataset. The offset suggests headers at the end of the sweep. The GenZ-LIO
#   authors' configuration uses no offset, and the Ouster's own IMU.
topics:
  points: /os1_cloud_node1/points
  imu: /imu/imu
lidar:
  min_range: 1.0
  time_offset: -0.1
  stamp_at: start
extrinsic:
  translation: [-0.05, 0, 0.055]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
