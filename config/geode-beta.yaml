# GEODE, rig beta: Ouster OS1-64 and Xsens MTi-30
# Source: GEODE_dataset: its README and cali/beta_config.yaml.
# Unverified: Never run on the real dataset. The transform's direction is read from the key's name. The published IMU
#   noise has no stated unit and is not used.
topics:
  points: /ouster/points
  imu: /imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [-0.027172, -0.034873, 0.062643]
  rotation: [0.998638, 0.052001, -0.004278,
             -0.051937, 0.998554, 0.013900,
             0.004994, -0.013659, 0.999894]
