# HILTI 2022: Hesai XT-32 and the Alphasense IMU, upside down
# Source: hilti-slam-challenge-2022; extrinsic agreed by evalio, FAST-LIVO2, PV-LIO and GenZ-LIO; IMU noise from
#   evalio.
# Unverified: Never run on the real dataset. The extrinsic and the noise are third-party.
topics:
  points: /hesai/pandar
  imu: /alphasense/imu
lidar:
  min_range: 0.5
extrinsic:
  translation: [-0.001, -0.00855, 0.055]
  rotation: [0, -1, 0,
             -1, 0, 0,
             0, 0, -1]
imu:
  gyro_noise: 1.9e-4
  accel_noise: 1.32e-3
  gyro_walk: 2.66e-4
  accel_walk: 4.3e-3
