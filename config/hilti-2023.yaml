# HILTI 2023, handheld: Hesai XT-32 and the Alphasense IMU
# Source: hilti-slam-challenge-2023 (topics); extrinsic from FAST-LIVO2; blind range and IMU noise as in 2022.
# Unverified: Never run on the real dataset. The extrinsic and the noise are third-party.
topics:
  points: /hesai/pandar
  imu: /alphasense/imu
lidar:
  min_range: 0.5
extrinsic:
  translation: [-0.006730, -0.006897, 0.049899]
  rotation: [0.0066096, -0.9999774, 0.0012578,
             -0.9999762, -0.0066121, -0.0019570,
             0.0019652, -0.0012448, -0.9999973]
imu:
  gyro_noise: 1.9e-4
  accel_noise: 1.32e-3
  gyro_walk: 2.66e-4
  accel_walk: 4.3e-3
