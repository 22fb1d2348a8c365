# Any Ouster and its IMU
# Source: ouster-ros. The extrinsic is left to the TF that the driver publishes: current drivers turn the cloud 180
#   degrees from older ones.
# Unverified: Never run on the real sensor with an IMU.
topics:
  points: /ouster/points
  imu: /ouster/imu
