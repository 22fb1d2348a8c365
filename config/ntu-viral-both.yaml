# NTU VIRAL: both Ousters and the VN100
# Source: as ntu-viral; the vertical LiDAR's pose from APRIL-ZJU/clic.
# Unverified: Never run on the real dataset. brytsknguyen/slict has the vertical LiDAR 4 cm higher.
topics:
  points: /os1_cloud_node1/points,/os1_cloud_node2/points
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
  others:
    - /os1_cloud_node2/points -0.55 0.03 0.05 0 0.7071068 0.7071068 0
