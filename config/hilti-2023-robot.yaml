# HILTI 2023, robot: RoboSense and an Xsens IMU
# Source: hilti-slam-challenge-2023; the inverse of its example extrinsics_robot.yaml. The base is from
#   trailblazer_description. The wheels are on /track_odometry.
# Unverified: Never run on the real dataset. Whether the example calibration holds for every site.
topics:
  points: /rslidar_points
  imu: /imu/data
extrinsic:
  translation: [0.133724, -0.011302, 0.010893]
  rotation: [0.999381, -0.003699, 0.034987,
             -0.003397, -0.999957, -0.008674,
             0.035018, 0.008550, -0.999350]
base:
  frame: base_link
  translation: [-0.647, 0, 0.65]
  rotation: [0, 0, 1,
             0, 1, 0,
             -1, 0, 0]
