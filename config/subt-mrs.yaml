# SubT-MRS: VLP-16 packets and an Epson M-G365
# Source: ICCV2023_SLAM_Challenge (topics); the Long Corridor calibration as a third party quotes it; blind range from
#   the GenZ-LIO authors' configuration.
# Unverified: Never run on the real dataset. Each sequence ships its own laser_to_imu; put that in extrinsic if it
#   differs.
topics:
  points: /velodyne_packets
  imu: /imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [0.080, 0.029, 0.030]
  rotation: [0.9992129, -0.000519121, 0.004,
             0.000516111, 0.999218492, -0.000939132,
             -0.004, 0.000802565, 0.999993652]
