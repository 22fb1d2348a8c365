# The paper's formulas and values, without this package's additions; combine it with a sensor's preset
# Source: the paper's section on system configurations. What it leaves out (point noise, planarity, maturity,
#   stored points, tau_closest, IMU noise) is from the defaults of the authors' package.
# Unverified: their IMU variances are per sample, and are converted to densities at 200 Hz.
lidar:
  range_sigma: 0.04
  bearing_sigma: 0.1
imu:
  gyro_noise: 0.0158
  accel_noise: 0.0316
  gyro_walk: 0.00115
  accel_walk: 0.00464
  adaptive_noise: false
voxel:
  max_size: 1.0
  max_points: 4000
  overshoot: 10000
  max_input: 4000000
  points_per_voxel: 10000
map:
  root_size: 0.5
  mature_points: 100
  stored_points: 128
  vet_planes: false
  overlap: 0
  keep_level: false
  keyframe_interval: 0
search:
  own_voxel_first: false
  patches: false
  radius_ratio: 0
  min_radius: 1.5
  max_radius: 1.5
update:
  lambda_po: 0.1
  converged: 1.0e-3
  rematch: 0
  robust: false
  beam_aware: false
  confidence: 1
  bending: false
  degeneracy: false
tracking:
  cross_check: false
calibration:
  online: false
visibility:
  dust: false
  movers: false
  forget: false
