# Newer College 2020: Ouster OS1-64 and its IMU
# Source: evalio.
# Unverified: Never run on the real dataset. All of it is third-party, and the translation is 3 cm from the Ouster
#   metadata.
topics:
  points: /os1_cloud_node/points
  imu: /os1_cloud_node/imu
extrinsic:
  translation: [0.006253, -0.011775, 0.007645]
  rotation: [-1, 0, 0,
             0, -1, 0,
             0, 0, 1]
