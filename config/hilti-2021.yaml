# HILTI 2021: Livox Mid-70 and the Alphasense IMU
# Source: hilti-slam-challenge-2021 (topics); extrinsic and blind range from the GenZ-LIO authors' configuration.
# Unverified: Never run on the real dataset. The extrinsic is third-party.
topics:
  points: /livox/lidar
  imu: /alphasense/imu
lidar:
  min_range: 0.5
extrinsic:
  translation: [-0.003051, -0.021994, 0.150764]
  rotation: [0.99983, 0.0170232, -0.0070793,
             0.0171417, -0.9997082, 0.0170198,
             -0.0067875, -0.0171382, -0.9998301]
