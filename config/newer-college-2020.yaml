# Newer College 2020: Ouster OS1-64 and its IMU
# Source: evalio; the translation from brytsknguyen/slict, which agrees with the Ouster's metadata.
# Unverified: Never run on the real dataset. All of it is third-party.
topics:
  points: /os1_cloud_node/points
  imu: /os1_cloud_node/imu
extrinsic:
  translation: [-0.0063, 0.0118, 0.0285]
  rotation: [-1, 0, 0,
             0, -1, 0,
             0, 0, 1]
