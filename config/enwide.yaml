# ENWIDE: Ouster OS0-128 and its IMU
# Source: COIN-LIO's parameters and sensor metadata.
# Unverified: Never run on the real dataset. evalio and the GenZ-LIO authors' configuration give other extrinsics.
topics:
  points: /ouster/points
  imu: /ouster/imu
lidar:
  min_range: 0.65
extrinsic:
  translation: [-0.00625, 0.011775, -0.0076]
  rotation: [1, 0, 0,
             0, 1, 0,
             0, 0, 1]
