# GEODE, rig gamma: Livox Avia and Xsens MTi-30
# Source: GEODE_dataset: its README and cali/gamma_config.yaml.
# Unverified: Never run on the real dataset. The transform's direction is read from the key's name. The published IMU
#   noise has no stated unit and is not used.
topics:
  points: /livox/lidar
  imu: /imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [0.049258, -0.012500, 0.026946]
  rotation: [0.999620, 0.027463, 0.002445,
             -0.027517, 0.999299, 0.025398,
             -0.001746, -0.025456, 0.999674]
