topics:
  points: /points
  imu: /imu
lidar:
  min_range: 0.3
  max_range: 12.0
  time_offset: 0.0
  time_field: auto
  time_unit: auto
  stamp_at: auto
  missing_times: auto
  range_sigma: 0.02
  bearing_sigma: 0.05
imu:
  accel_unit: auto
  gyro_unit: rad/s
  gyro_noise: 0.0003
  accel_noise: 0.003
  gyro_walk: 3.0e-05
  accel_walk: 0.0005
  standstill: true
  adaptive_noise: true
extrinsic:
  translation: [0.05, -0.02, 0.1]
  rotation: [0.9896648241902407, -0.13975505689695172, -0.032125688042900356, 0.13908832046729191, 0.9900324785379361, -0.022138892240108163, 0.03489949670250097, 0.017441774902830158, 0.9992386149554826]
base:
  translation: null
  rotation: null
  frame: ''
voxel:
  control: full
  initial_size: 0.25
  min_size: 0.02
  max_size: 0.5
  min_points: 1000
  max_points: 2500
  window: 5
  open_scale: 30.0
  exponent: 2.0
  lambda_p: 0.1
  lambda_d: 0.2
  kp_min: 1.0e-06
  kp_max: 0.0001
  kd_min: 1.0e-09
  kd_max: 1.0e-07
  settle: true
  overshoot: 1.1
  max_input: 12000
map:
  root_size: 1.0
  levels: 4
  planarity: 0.001
  min_points: 6
  mature_points: 80
  vet_planes: true
  stored_points: 40
  memory: 300.0
search:
  candidates: pruned
  gate: 3.0
  own_voxel_first: true
  one_sided: true
  radius_ratio: 0.02
  min_radius: 0.03
  max_radius: 0.5
update:
  point_to_point: true
  lambda_po: 1.0
  epsilon_po: 1.0e-06
  max_iterations: 4
  converged: 0.003
  rematch: 0.003
  robust: true
  beam_aware: true
  confidence: 0.2
  degeneracy: true
tracking:
  startup: 0.7
  lost_after: 4.0
node:
  odom_frame: odom
  publish_tf: true
  queue: 6
  path_length: 5000
