# The ablations of the GenZ-LIO paper: its two modules on every sequence, and the voxel controls and searches on the
# sequences that it uses for them. Under each recording are its configurations, with the paper's ATE in metres.
# In its comparison of voxel controls on Handheld-A-01, the paper caps the setpoint at 3000 points, and gets 0.16.
# No real download has met this file. The patterns follow the datasets' documents, and may need mending.
configurations:
  baseline: {preset: paper, set: {voxel.control: fixed, update.point_to_point: false}}
  adaptive voxels: {preset: paper, set: {update.point_to_point: false}}
  hybrid metric: {preset: paper, set: {voxel.control: fixed}}
  both: {preset: paper}
  LOCUS 2.0: {preset: paper, set: {voxel.control: locus, update.point_to_point: false}}
  AdaLIO: {preset: paper, set: {voxel.control: adalio, update.point_to_point: false}}
  LIVOX-CAM: {preset: paper, set: {voxel.control: livox_cam, update.point_to_point: false}}
  fixed gains: {preset: paper, set: {voxel.control: fixed_gains, update.point_to_point: false}}
  no scale indicator: {preset: paper, set: {voxel.control: no_scale, update.point_to_point: false}}
  no error terms: {preset: paper, set: {voxel.control: no_error, update.point_to_point: false}}
  27 voxels: {preset: paper, set: {search.candidates: 27}}
  7 voxels: {preset: paper, set: {search.candidates: 7}}
recordings:
  - name: SubT-MRS Long Corridor
    bag: "*long_corridor*"
    truth: ["*long_corridor*ground_truth_path.csv", "*long_corridor*.tum", "*long_corridor*.txt"]
    preset: subt-mrs
    interpolate: true
    configurations:
      baseline: 2.01
      adaptive voxels: 1.90
      hybrid metric: 1.90
      both: 1.90
  - name: SubT-MRS Laurel Cavern
    bag: "*laurel_cavern*"
    truth: ["*laurel_cavern*ground_truth_path.csv", "*laurel_cavern*.tum", "*laurel_cavern*.txt"]
    preset: subt-mrs-laurel-cavern
    interpolate: true
    configurations:
      baseline: 0.42
      adaptive voxels: 0.37
      hybrid metric: 0.39
      both: 0.34
  - name: SubT-MRS Multi Floor
    bag: "*multi_floor*"
    truth: ["*multi_floor*ground_truth_path.csv", "*multi_floor*.tum", "*multi_floor*.txt"]
    preset: subt-mrs-multi-floor
    interpolate: true
    configurations:
      baseline: failed
      adaptive voxels: 0.28
      hybrid metric: 0.37
      both: 0.26
  - name: SuperLoc Cave 01
    bag: "*cave01*"
    truth: ["*cave01*.tum", "*cave01*.txt"]
    preset: superloc-cave
    interpolate: true
    topic: "*velodyne*"
    configurations:
      baseline: 0.15
      adaptive voxels: 0.25
      hybrid metric: 0.13
      both: 0.12
  - name: SuperLoc Cave 02
    bag: "*cave02*"
    truth: ["*cave02*.tum", "*cave02*.txt"]
    preset: superloc-cave
    interpolate: true
    topic: "*velodyne*"
    configurations:
      baseline: 0.43
      adaptive voxels: 0.44
      hybrid metric: 0.42
      both: 0.44
  - name: SuperLoc Cave 04
    bag: "*cave04*"
    truth: ["*cave04*.tum", "*cave04*.txt"]
    preset: superloc-cave
    interpolate: true
    topic: "*velodyne*"
    configurations:
      baseline: 0.26
      adaptive voxels: 0.21
      hybrid metric: 0.22
      both: 0.21
  - name: SuperLoc Corridor 02
    bag: "*corridor02*"
    truth: ["*superloc*corridor02*.txt", "*corridor02*.tum"]
    preset: superloc-corridor
    interpolate: true
    topic: "*velodyne*"
    configurations:
      baseline: 0.73
      adaptive voxels: 0.77
      hybrid metric: 0.69
      both: 0.69
  - name: HILTI 2021 Basement 04
    bag: "*basement_4*"
    truth: ["*basement_4*_prism.txt", "*basement_4*_pole.txt", "*basement_4*_imu.txt"]
    preset: hilti-2021
    hilti: 2021
    configurations:
      baseline: 0.13
      adaptive voxels: 0.05
      hybrid metric: 0.06
      both: 0.05
  - name: HILTI 2021 Drone Arena
    bag: ["*tracking_area*", "*drone*arena*"]
    truth: ["*tracking_area*.txt", "*drone*arena*.txt"]
    preset: hilti-2021
    hilti: 2021
    offset: 0,0,0
    configurations:
      baseline: 0.20
      adaptive voxels: 0.20
      hybrid metric: 0.20
      both: 0.18
  - name: HILTI 2022 Exp 10
    bag: "*exp10*"
    truth: ["*exp10*[!u].txt", "*exp10*_imu.txt"]
    preset: hilti-2022
    hilti: 2022
    configurations:
      baseline: 0.61
      adaptive voxels: 0.31
      hybrid metric: 0.36
      both: 0.33
  - name: HILTI 2022 Exp 16
    bag: "*exp16*"
    truth: ["*exp16*[!u].txt", "*exp16*_imu.txt"]
    preset: hilti-2022
    hilti: 2022
    configurations:
      baseline: failed
      adaptive voxels: 0.13
      hybrid metric: failed
      both: 0.20
      LOCUS 2.0: 0.21
      LIVOX-CAM: 0.34
      fixed gains: 0.24
      no scale indicator: 0.19
      no error terms: 0.21
  - name: HILTI 2022 Exp 18
    bag: "*exp18*"
    truth: ["*exp18*[!u].txt", "*exp18*_imu.txt"]
    preset: hilti-2022
    hilti: 2022
    configurations:
      baseline: 0.08
      adaptive voxels: 0.06
      hybrid metric: 0.11
      both: 0.04
  - name: GEODE Stairs
    bag: ["*stairs*alpha*", "*alpha*stairs*", "*stairs.bag"]
    truth: ["*stairs*.tum", "*stairs*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    configurations:
      baseline: 8.79
      adaptive voxels: 0.40
      hybrid metric: 0.38
      both: 0.24
  - name: GEODE Waterways-Short
    bag: ["*waterways_short*alpha*", "*alpha*waterways_short*", "*waterways_short.bag"]
    truth: ["*waterways_short*.tum", "*waterways_short*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    configurations:
      baseline: 15.11
      adaptive voxels: 5.22
      hybrid metric: 2.07
      both: 1.40
  - name: GEODE Waterways-Medium
    bag: ["*waterways_medium*alpha*", "*alpha*waterways_medium*", "*waterways_medium.bag"]
    truth: ["*waterways_medium*.tum", "*waterways_medium*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    configurations:
      baseline: failed
      adaptive voxels: failed
      hybrid metric: 5.76
      both: 4.07
  - name: GEODE Waterways-Long
    bag: ["*waterways_long*alpha*", "*alpha*waterways_long*", "*waterways_long.bag"]
    truth: ["*waterways_long*.tum", "*waterways_long*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    configurations:
      baseline: failed
      adaptive voxels: failed
      hybrid metric: 24.19
      both: 14.28
  - name: GEODE Offroad-02
    bag: ["*offroad02*alpha*", "*alpha*offroad02*", "*offroad02.bag"]
    truth: ["*offroad02*.tum", "*offroad02*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    configurations:
      baseline: 0.33
      adaptive voxels: 0.30
      hybrid metric: 0.30
      both: 0.30
  - name: GEODE Offroad-04
    bag: ["*offroad04*alpha*", "*alpha*offroad04*", "*offroad04.bag"]
    truth: ["*offroad04*.tum", "*offroad04*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    configurations:
      baseline: 0.29
      adaptive voxels: 0.29
      hybrid metric: 0.29
      both: 0.28
      27 voxels: null
      7 voxels: null
  - name: GEODE Offroad-07
    bag: ["*offroad07*alpha*", "*alpha*offroad07*", "*offroad07.bag"]
    truth: ["*offroad07*.tum", "*offroad07*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    configurations:
      baseline: 0.37
      adaptive voxels: 0.28
      hybrid metric: 0.32
      both: 0.30
  - name: M3DGR Corridor 01
    bag: "*corridor01*"
    truth: []
    preset: m3dgr-avia
    topic: /livox/avia/lidar
    configurations:
      baseline: 0.92
      adaptive voxels: 0.72
      hybrid metric: 0.78
      both: 0.57
  - name: M3DGR Corridor 02
    bag: "*corridor02*"
    truth: []
    preset: m3dgr-avia
    topic: /livox/avia/lidar
    configurations:
      baseline: failed
      adaptive voxels: 0.95
      hybrid metric: 0.70
      both: 0.71
  - name: M3DGR GNSS-denial 01
    bag: "*gnss_denial01*"
    truth: ["*gnss_denial01*.tum", "*gnss_denial01*.txt"]
    preset: m3dgr-avia
    topic: /livox/avia/lidar
    interpolate: true
    configurations:
      baseline: 0.17
      adaptive voxels: 0.07
      hybrid metric: 0.08
      both: 0.05
  - name: M3DGR GNSS-denial 02
    bag: "*gnss_denial02*"
    truth: ["*gnss_denial02*.tum", "*gnss_denial02*.txt"]
    preset: m3dgr-avia
    topic: /livox/avia/lidar
    interpolate: true
    configurations:
      baseline: 0.49
      adaptive voxels: 0.53
      hybrid metric: 0.49
      both: 0.48
  - name: NTU VIRAL SPMS 01
    bag: "*spms_01*"
    truth: "*spms_01*.csv"
    preset: ntu-viral
    interpolate: true
    offset: ntu-viral
    configurations:
      baseline: 2.89
      adaptive voxels: 0.31
      hybrid metric: 0.31
      both: 0.31
  - name: NTU VIRAL SPMS 02
    bag: "*spms_02*"
    truth: "*spms_02*.csv"
    preset: ntu-viral
    interpolate: true
    offset: ntu-viral
    configurations:
      baseline: 0.55
      adaptive voxels: 0.35
      hybrid metric: 0.37
      both: 0.34
  - name: NTU VIRAL SPMS 03
    bag: "*spms_03*"
    truth: "*spms_03*.csv"
    preset: ntu-viral
    interpolate: true
    offset: ntu-viral
    configurations:
      baseline: 2.31
      adaptive voxels: 0.25
      hybrid metric: 0.25
      both: 0.25
  - name: ENWIDE Katzensee S
    bag: "*katzensee_s.bag"
    truth: "*gt-katzensee_s.csv"
    preset: enwide
    interpolate: true
    offset: enwide
    configurations:
      baseline: 0.20
      adaptive voxels: 0.18
      hybrid metric: 0.20
      both: 0.18
  - name: ENWIDE Katzensee D
    bag: "*katzensee_d.bag"
    truth: "*gt-katzensee_d.csv"
    preset: enwide
    interpolate: true
    offset: enwide
    configurations:
      baseline: 0.24
      adaptive voxels: 0.25
      hybrid metric: 0.24
      both: 0.24
  - name: ENWIDE Intersection S
    bag: "*intersection_s.bag"
    truth: "*gt-intersection_s.csv"
    preset: enwide
    interpolate: true
    offset: enwide
    configurations:
      baseline: 0.19
      adaptive voxels: 0.16
      hybrid metric: 0.17
      both: 0.17
  - name: ENWIDE Intersection D
    bag: "*intersection_d.bag"
    truth: "*gt-intersection_d.csv"
    preset: enwide
    interpolate: true
    offset: enwide
    configurations:
      baseline: 0.26
      adaptive voxels: 0.25
      hybrid metric: 0.25
      both: 0.26
  - name: Oxford Spires christ-church-01
    bag: "*christ-church-01*"
    truth: "*christ-church-01*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    configurations:
      baseline: 0.81
      adaptive voxels: 0.49
      hybrid metric: 0.57
      both: 0.47
  - name: Oxford Spires christ-church-02
    bag: "*christ-church-02*"
    truth: "*christ-church-02*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    configurations:
      baseline: 0.39
      adaptive voxels: 0.22
      hybrid metric: 0.24
      both: 0.21
  - name: Oxford Spires christ-church-05
    bag: "*christ-church-05*"
    truth: "*christ-church-05*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    configurations:
      baseline: 0.30
      adaptive voxels: 0.23
      hybrid metric: 0.27
      both: 0.24
  - name: Oxford Spires blenheim-palace-01
    bag: "*blenheim-palace-01*"
    truth: "*blenheim-palace-01*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    configurations:
      baseline: 0.29
      adaptive voxels: 0.10
      hybrid metric: 0.15
      both: 0.10
  - name: Oxford Spires blenheim-palace-02
    bag: "*blenheim-palace-02*"
    truth: "*blenheim-palace-02*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    configurations:
      baseline: 0.26
      adaptive voxels: 0.06
      hybrid metric: 0.08
      both: 0.07
  - name: Oxford Spires blenheim-palace-05
    bag: "*blenheim-palace-05*"
    truth: "*blenheim-palace-05*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    configurations:
      baseline: 0.26
      adaptive voxels: 0.11
      hybrid metric: 0.11
      both: 0.10
  - name: NarrowWide Tracked-01
    bag: "*tracked-01*"
    truth: ["*tracked-01*.tum", "*tracked-01*.txt"]
    preset: narrowwide-tracked
    interpolate: true
    configurations:
      baseline: 3.71
      adaptive voxels: 0.21
      hybrid metric: 0.24
      both: 0.16
  - name: NarrowWide Tracked-02
    bag: "*tracked-02*"
    truth: ["*tracked-02*.tum", "*tracked-02*.txt"]
    preset: narrowwide-tracked
    interpolate: true
    configurations:
      baseline: failed
      adaptive voxels: 0.20
      hybrid metric: 0.23
      both: 0.12
  - name: NarrowWide Handheld-A-01
    bag: "*handheld-a-01*"
    truth: ["*handheld-a-01*.tum", "*handheld-a-01*.txt"]
    preset: narrowwide-handheld-a
    interpolate: true
    configurations:
      baseline: failed
      adaptive voxels: 0.22
      hybrid metric: 0.18
      both: 0.19
      LOCUS 2.0: 0.29
      AdaLIO: 0.34
      LIVOX-CAM: 0.30
  - name: NarrowWide Handheld-A-02
    bag: "*handheld-a-02*"
    truth: ["*handheld-a-02*.tum", "*handheld-a-02*.txt"]
    preset: narrowwide-handheld-a
    interpolate: true
    configurations:
      baseline: failed
      adaptive voxels: 0.28
      hybrid metric: 0.22
      both: 0.15
  - name: NarrowWide Handheld-B-01
    bag: "*handheld-b-01*"
    truth: ["*handheld-b-01*.tum", "*handheld-b-01*.txt"]
    preset: narrowwide-handheld-b
    interpolate: true
    configurations:
      baseline: failed
      adaptive voxels: 0.24
      hybrid metric: 0.38
      both: 0.15
  - name: NarrowWide Handheld-B-02
    bag: "*handheld-b-02*"
    truth: ["*handheld-b-02*.tum", "*handheld-b-02*.txt"]
    preset: narrowwide-handheld-b
    interpolate: true
    configurations:
      baseline: failed
      adaptive voxels: 0.67
      hybrid metric: 2.07
      both: 0.17
