# GEODE, rig alpha: VLP-16 and Xsens MTi-30
# Source: GEODE_dataset: its README and cali/alpha_config.yaml.
# Unverified: Never run on the real dataset. The transform's direction is read from the key's name. The published IMU
#   noise has no stated unit and is not used. The GenZ-LIO authors' configuration is 26 cm and 3 degrees away, and
#   sets a 15 m blind range on the waterways.
topics:
  points: /velodyne_points
  imu: /imu/data
lidar:
  min_range: 0.5
extrinsic:
  translation: [0.0961, -0.1338, 0.3032]
  rotation: [0.9999, 0.0049, 0.0153,
             -0.0050, 1.0, 0.0021,
             -0.0153, -0.0022, 0.9999]
