# Oxford Spires: Hesai QT64 and the Alphasense IMU
# Source: oxford_spires_dataset, configs/sensor.yaml, composed through the camera. `--frame base` gives the frame of
#   the ground truth.
# Unverified: Never run on the real dataset. evalio's translation is 1.6 cm away. That the truth is in the base frame
#   is third-party.
topics:
  points: /hesai/pandar
  imu: /alphasense_driver_ros/imu
lidar:
  min_range: 0.7
extrinsic:
  translation: [-0.000652, -0.015510, 0.084633]
  rotation: [-0.016638, -0.999860, 0.001716,
             0.999855, -0.016632, 0.003584,
             -0.003555, 0.001775, 0.999992]
base:
  frame: base
  translation: [-0.000865, -0.015954, -0.039366]
  rotation: [0.016638, 0.999860, 0.001716,
             -0.999855, 0.016632, 0.003584,
             0.003555, -0.001775, 0.999992]
