topics:
  points: /points
  imu: /imu
  wheels: ''
lidar:
  min_range: 0.3
  max_range: 150.0
  time_offset: 0.0
  time_field: auto
  time_unit: auto
  stamp_at: auto
  missing_times: auto
  deskewed: auto
  sweep_period: 0.0
  velodyne_model: auto
  velodyne_calibration: ''
  range_sigma: 0.02
  bearing_sigma: 0.05
imu:
  accel_unit: auto
  gyro_unit: auto
  negate_accel: false
  mirrored_axis: none
  frame: ''
  gyro_noise: 0.0003
  accel_noise: 0.003
  gyro_walk: 3.0e-05
  accel_walk: 0.0005
  standstill: true
  adaptive_noise: true
  even_stamps: true
extrinsic:
  translation: [0.05, -0.02, 0.1]
  rotation: [0.9896648241902407, -0.13975505689695172, -0.032125688042900356, 0.13908832046729191, 0.9900324785379361, -0.022138892240108163, 0.03489949670250097, 0.017441774902830158, 0.9992386149554826]
  others: []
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
  settle: false
  overshoot: 1.1
  max_input: 24000
  points_per_voxel: 3.0
map:
  root_size: 1.0
  levels: 4
  planarity: 0.001
  min_points: 6
  mature_points: 80
  vet_planes: true
  overlap: 2.5
  keep_level: true
  stored_points: 40
  memory: 300.0
search:
  candidates: pruned
  gate: 3.0
  own_voxel_first: true
  one_sided: true
  patches: true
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
  bending: true
  degeneracy: true
tracking:
  startup: 0.7
  lost_after: 4.0
  cross_check: true
node:
  odom_frame: odom
  publish_tf: true
  queue: 6
  path_length: 5000
  robot: false
  tf_lead: 0.02
  dense: false
  save_at_exit: false
calibration:
  online: true
  translation_sigma: 0.01
  extrinsic: true
  beams: true
visibility:
  dust: true
  movers: true
  forget: true
archive:
  enabled: true
  limit: 0.0
saving:
  resolution: 0.0
  grid_resolution: 0.05
  grid_low: 0.2
  grid_high: 1.8
localisation:
  map: dense.pcd
  initial_pose: [0.5, 0.0, 0.0, 10.0]
  frame: map
