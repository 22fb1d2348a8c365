# The 42 sequences of the GenZ-LIO paper, each with the ATE in metres that the paper gives for its whole method.
# No real download has met this file. The patterns follow the datasets' documents, and may need mending.
# M3DGR's corridors have only a start-to-end truth, which is not read.
configurations:
  defaults: {}
  paper: {preset: paper}
  refined: {refine: true}
recordings:
  - name: SubT-MRS Long Corridor
    bag: "*long_corridor*"
    truth: ["*long_corridor*ground_truth_path.csv", "*long_corridor*.tum", "*long_corridor*.txt"]
    preset: subt-mrs
    interpolate: true
    published: 1.90
  - name: SubT-MRS Laurel Cavern
    bag: "*laurel_cavern*"
    truth: ["*laurel_cavern*ground_truth_path.csv", "*laurel_cavern*.tum", "*laurel_cavern*.txt"]
    preset: subt-mrs-laurel-cavern
    interpolate: true
    published: 0.34
  - name: SubT-MRS Multi Floor
    bag: "*multi_floor*"
    truth: ["*multi_floor*ground_truth_path.csv", "*multi_floor*.tum", "*multi_floor*.txt"]
    preset: subt-mrs-multi-floor
    interpolate: true
    published: 0.26
  - name: SuperLoc Cave 01
    bag: "*cave01*"
    truth: ["*cave01*.tum", "*cave01*.txt"]
    preset: superloc-cave
    interpolate: true
    topic: "*velodyne*"
    published: 0.12
  - name: SuperLoc Cave 02
    bag: "*cave02*"
    truth: ["*cave02*.tum", "*cave02*.txt"]
    preset: superloc-cave
    interpolate: true
    topic: "*velodyne*"
    published: 0.44
  - name: SuperLoc Cave 04
    bag: "*cave04*"
    truth: ["*cave04*.tum", "*cave04*.txt"]
    preset: superloc-cave
    interpolate: true
    topic: "*velodyne*"
    published: 0.21
  - name: SuperLoc Corridor 02
    bag: "*corridor02*"
    truth: ["*superloc*corridor02*.txt", "*corridor02*.tum"]
    preset: superloc-corridor
    interpolate: true
    topic: "*velodyne*"
    published: 0.69
  - name: HILTI 2021 Basement 04
    bag: "*basement_4*"
    truth: ["*basement_4*_prism.txt", "*basement_4*_pole.txt", "*basement_4*_imu.txt"]
    preset: hilti-2021
    hilti: 2021
    published: 0.05
  - name: HILTI 2021 Drone Arena
    bag: ["*tracking_area*", "*drone*arena*"]
    truth: ["*tracking_area*.txt", "*drone*arena*.txt"]
    preset: hilti-2021
    hilti: 2021
    offset: 0,0,0
    published: 0.18
  - name: HILTI 2022 Exp 10
    bag: "*exp10*"
    truth: ["*exp10*[!u].txt", "*exp10*_imu.txt"]
    preset: hilti-2022
    hilti: 2022
    published: 0.33
  - name: HILTI 2022 Exp 16
    bag: "*exp16*"
    truth: ["*exp16*[!u].txt", "*exp16*_imu.txt"]
    preset: hilti-2022
    hilti: 2022
    published: 0.20
  - name: HILTI 2022 Exp 18
    bag: "*exp18*"
    truth: ["*exp18*[!u].txt", "*exp18*_imu.txt"]
    preset: hilti-2022
    hilti: 2022
    published: 0.04
  - name: GEODE Stairs
    bag: ["*stairs*alpha*", "*alpha*stairs*", "*stairs.bag"]
    truth: ["*stairs*.tum", "*stairs*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    published: 0.24
  - name: GEODE Waterways-Short
    bag: ["*waterways_short*alpha*", "*alpha*waterways_short*", "*waterways_short.bag"]
    truth: ["*waterways_short*.tum", "*waterways_short*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    published: 1.40
  - name: GEODE Waterways-Medium
    bag: ["*waterways_medium*alpha*", "*alpha*waterways_medium*", "*waterways_medium.bag"]
    truth: ["*waterways_medium*.tum", "*waterways_medium*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    published: 4.07
  - name: GEODE Waterways-Long
    bag: ["*waterways_long*alpha*", "*alpha*waterways_long*", "*waterways_long.bag"]
    truth: ["*waterways_long*.tum", "*waterways_long*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    published: 14.28
  - name: GEODE Offroad-02
    bag: ["*offroad02*alpha*", "*alpha*offroad02*", "*offroad02.bag"]
    truth: ["*offroad02*.tum", "*offroad02*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    published: 0.30
  - name: GEODE Offroad-04
    bag: ["*offroad04*alpha*", "*alpha*offroad04*", "*offroad04.bag"]
    truth: ["*offroad04*.tum", "*offroad04*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    published: 0.28
  - name: GEODE Offroad-07
    bag: ["*offroad07*alpha*", "*alpha*offroad07*", "*offroad07.bag"]
    truth: ["*offroad07*.tum", "*offroad07*.txt"]
    preset: geode-alpha
    interpolate: true
    topic: /velodyne_points
    offset: geode-alpha
    published: 0.30
  - name: M3DGR Corridor 01
    bag: "*corridor01*"
    truth: []
    preset: m3dgr-avia
    topic: /livox/avia/lidar
    published: 0.57
  - name: M3DGR Corridor 02
    bag: "*corridor02*"
    truth: []
    preset: m3dgr-avia
    topic: /livox/avia/lidar
    published: 0.71
  - name: M3DGR GNSS-denial 01
    bag: "*gnss_denial01*"
    truth: ["*gnss_denial01*.tum", "*gnss_denial01*.txt"]
    preset: m3dgr-avia
    topic: /livox/avia/lidar
    interpolate: true
    published: 0.05
  - name: M3DGR GNSS-denial 02
    bag: "*gnss_denial02*"
    truth: ["*gnss_denial02*.tum", "*gnss_denial02*.txt"]
    preset: m3dgr-avia
    topic: /livox/avia/lidar
    interpolate: true
    published: 0.48
  - name: NTU VIRAL SPMS 01
    bag: "*spms_01*"
    truth: "*spms_01*.csv"
    preset: ntu-viral
    interpolate: true
    offset: ntu-viral
    published: 0.31
  - name: NTU VIRAL SPMS 02
    bag: "*spms_02*"
    truth: "*spms_02*.csv"
    preset: ntu-viral
    interpolate: true
    offset: ntu-viral
    published: 0.34
  - name: NTU VIRAL SPMS 03
    bag: "*spms_03*"
    truth: "*spms_03*.csv"
    preset: ntu-viral
    interpolate: true
    offset: ntu-viral
    published: 0.25
  - name: ENWIDE Katzensee S
    bag: "*katzensee_s.bag"
    truth: "*gt-katzensee_s.csv"
    preset: enwide
    interpolate: true
    offset: enwide
    published: 0.18
  - name: ENWIDE Katzensee D
    bag: "*katzensee_d.bag"
    truth: "*gt-katzensee_d.csv"
    preset: enwide
    interpolate: true
    offset: enwide
    published: 0.24
  - name: ENWIDE Intersection S
    bag: "*intersection_s.bag"
    truth: "*gt-intersection_s.csv"
    preset: enwide
    interpolate: true
    offset: enwide
    published: 0.17
  - name: ENWIDE Intersection D
    bag: "*intersection_d.bag"
    truth: "*gt-intersection_d.csv"
    preset: enwide
    interpolate: true
    offset: enwide
    published: 0.26
  - name: Oxford Spires christ-church-01
    bag: "*christ-church-01*"
    truth: "*christ-church-01*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    published: 0.47
  - name: Oxford Spires christ-church-02
    bag: "*christ-church-02*"
    truth: "*christ-church-02*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    published: 0.21
  - name: Oxford Spires christ-church-05
    bag: "*christ-church-05*"
    truth: "*christ-church-05*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    published: 0.24
  - name: Oxford Spires blenheim-palace-01
    bag: "*blenheim-palace-01*"
    truth: "*blenheim-palace-01*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    published: 0.10
  - name: Oxford Spires blenheim-palace-02
    bag: "*blenheim-palace-02*"
    truth: "*blenheim-palace-02*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    published: 0.07
  - name: Oxford Spires blenheim-palace-05
    bag: "*blenheim-palace-05*"
    truth: "*blenheim-palace-05*gt-tum.txt"
    preset: oxford-spires
    interpolate: true
    offset: oxford-spires
    published: 0.10
  - name: NarrowWide Tracked-01
    bag: "*tracked-01*"
    truth: ["*tracked-01*.tum", "*tracked-01*.txt"]
    preset: narrowwide-tracked
    interpolate: true
    published: 0.16
  - name: NarrowWide Tracked-02
    bag: "*tracked-02*"
    truth: ["*tracked-02*.tum", "*tracked-02*.txt"]
    preset: narrowwide-tracked
    interpolate: true
    published: 0.12
  - name: NarrowWide Handheld-A-01
    bag: "*handheld-a-01*"
    truth: ["*handheld-a-01*.tum", "*handheld-a-01*.txt"]
    preset: narrowwide-handheld-a
    interpolate: true
    published: 0.19
  - name: NarrowWide Handheld-A-02
    bag: "*handheld-a-02*"
    truth: ["*handheld-a-02*.tum", "*handheld-a-02*.txt"]
    preset: narrowwide-handheld-a
    interpolate: true
    published: 0.15
  - name: NarrowWide Handheld-B-01
    bag: "*handheld-b-01*"
    truth: ["*handheld-b-01*.tum", "*handheld-b-01*.txt"]
    preset: narrowwide-handheld-b
    interpolate: true
    published: 0.15
  - name: NarrowWide Handheld-B-02
    bag: "*handheld-b-02*"
    truth: ["*handheld-b-02*.tum", "*handheld-b-02*.txt"]
    preset: narrowwide-handheld-b
    interpolate: true
    published: 0.17
