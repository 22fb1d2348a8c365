"""Every parameter: its one default, unit, meaning and valid range."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any, Collection, Iterator, Mapping

import numpy as np

from genz_lio.config.fields import (
    Section,
    choice,
    flag,
    number,
    placement,
    poses,
    retired,
    rotation,
    spacing,
    suggestion,
    text,
    translation,
)
from genz_lio.errors import InputError
from genz_lio.geometry import matrix_from_quaternion, rigid


@dataclass(frozen=True)
class Topics(Section):
    """Where the data comes from."""

    points: str = text("", "LiDAR topic, or several with commas. Empty: the bag's only one, or `/points`.")
    imu: str = text("", "IMU topic. Empty: the bag's only one, or `/imu`.")
    wheels: str = text("", "Wheel odometry: a `nav_msgs/Odometry` or `geometry_msgs/TwistStamped`. Empty: none.")

    @property
    def lidars(self) -> list[str]:
        return list(dict.fromkeys(self.points.replace(",", " ").split()))


@dataclass(frozen=True)
class Lidar(Section):
    """The LiDAR and its clock."""

    ordered = (("min_range", "max_range"),)

    min_range: float = number(0.3, 0, 100, "m", "Blind range: nearer returns are left out.")
    max_range: float = number(150.0, 1, 1000, "m", "Farther returns are left out.")
    time_offset: float = number(0.0, -5e9, 5e9, "s", "Added to LiDAR times to put them on the IMU's clock.")
    time_field: str = text("auto", "Field that holds the point times; `none` ignores them.")
    time_unit: str = choice("auto s ms us ns", "Unit of the point times.")
    stamp_at: str = choice("auto start end", "End of the sweep that the header stamp marks.")
    missing_times: str = choice(
        "auto azimuth snapshot", "Without point times: infer them from azimuth, or take the scan as one instant."
    )
    deskewed: str = choice(
        "auto no header start end", "The instant to which the driver has already moved points that still carry times."
    )
    sweep_period: float = number(0.0, 0, 1, "s", "Clouds are joined into scans this long. 0: only parts of a sweep.")
    velodyne_model: str = choice(
        "auto vlp16 puckhires vlp32a vlp32b vlp32c hdl32e hdl64e_s1 hdl64e_s2 hdl64e_s3 vls128",
        "For raw packets. Those of the HDL-64E and the VLP-32A and B do not tell.",
    )
    velodyne_calibration: str = text("", "The driver's calibration YAML, which raw HDL-64E packets need.")
    range_sigma: float = number(0.02, 0.001, 1, "m", "Standard deviation of a range.")
    bearing_sigma: float = number(0.035, 0.001, 5, "deg", "Standard deviation of a bearing.")
    range_scale: float = number(1.0, 1e-4, 100, "", "The points are multiplied by it: 0.001 for millimetres.")


@dataclass(frozen=True)
class Imu(Section):
    """The IMU."""

    accel_unit: str = choice("auto m/s2 g", "Unit of the acceleration.")
    gyro_unit: str = choice("auto rad/s deg/s", "Unit of the angular velocity.")
    negate_accel: bool = flag(False, "The accelerometer reads -g along an axis that points up.")
    mirrored_axis: str = choice("none x y z", "The axis that makes the IMU's frame left-handed.")
    frame: str = text("", "The `frame_id` of the IMU to use, if a topic has several. Empty: the first.")
    gyro_noise: float = number(3e-4, 1e-6, 1, "rad/s/√Hz", "Gyro noise density; the least used when it adapts.")
    accel_noise: float = number(3e-3, 1e-5, 10, "m/s²/√Hz", "Accelerometer noise density, likewise.")
    gyro_walk: float = number(3e-5, 1e-9, 1, "rad/s²/√Hz", "Random walk of the gyro bias.")
    accel_walk: float = number(5e-4, 1e-8, 1, "m/s³/√Hz", "Random walk of the accelerometer bias.")
    standstill: bool = retired("The scans alone keep a resting sensor at rest.")
    adaptive_noise: bool = flag(True, "Raise the noise while the scans show that the IMU predicts worse.")
    even_stamps: bool = retired("Jitter in the stamps counts as noise, with `adaptive_noise`.")
    gyro_scale: float = number(1.0, 0.01, 100, "", "Its readings are multiplied by it, for a wrong full scale.")
    accel_scale: float = number(1.0, 0.01, 100, "", "Likewise, after the unit is converted.")


@dataclass(frozen=True)
class Mounting(Section):
    """The pose of a frame in the IMU frame: p_imu = rotation p + translation."""

    translation: tuple[float, ...] | None = translation("Origin in the IMU frame. With neither set, TF is asked.")
    rotation: tuple[float, ...] | None = rotation("Orientation in the IMU frame; repaired if slightly off.")

    @property
    def given(self) -> bool:
        return self.translation is not None or self.rotation is not None

    @property
    def matrix(self) -> np.ndarray:
        return rigid(self.rotation, self.translation)


@dataclass(frozen=True)
class Extrinsic(Mounting):
    """The LiDAR's pose in the IMU frame: `p_imu = rotation p_lidar + translation`."""

    others: tuple[str, ...] = poses("More LiDARs in the IMU frame, each named by its frame, topic or `lidar_id`.")

    def other(self, names: Collection[str]) -> np.ndarray | None:
        """The 4x4 pose in `others` of a LiDAR that goes by these names."""
        for name, *numbers in map(str.split, self.others):
            if name.lstrip("/") in names:
                return rigid(matrix_from_quaternion(list(map(float, numbers[3:]))), list(map(float, numbers[:3])))
        return None


@dataclass(frozen=True)
class Base(Mounting):
    """The robot's base, whose odometry the node publishes: `p_imu = rotation p_base + translation`."""

    frame: str = text("", "Name of the base frame. Empty: the IMU's frame; with `node.robot`, found in TF.")


@dataclass(frozen=True)
class Voxel(Section):
    """Scale-aware adaptive voxelization (Algorithm 1)."""

    ordered = (("min_size", "max_size"), ("min_points", "max_points"), ("kp_min", "kp_max"), ("kd_min", "kd_max"))

    control: str = choice(
        "full fixed locus adalio livox_cam fixed_gains no_scale no_error",
        "Control law; all but `full` are the paper's comparisons.",
    )
    initial_size: float = number(0.25, 0.005, 5, "m", "d_0.")
    min_size: float = number(0.02, 0.005, 5, "m", "d_min.")
    max_size: float = number(0.5, 0.005, 5, "m", "d_max.")
    min_points: int = number(1000, 50, 100000, "", "N_min, the setpoint in the most confined scene.")
    max_points: int = number(2500, 50, 100000, "", "N_max, the setpoint in an open scene.")
    window: int = number(5, 1, 1000, "scans", "N_w, over which the scale indicator is averaged.")
    open_scale: float = number(30.0, 1, 1000, "m", "tau_m, the scale at which the setpoint saturates.")
    exponent: float = number(2.0, 1, 10, "", "p, the setpoint's growth.")
    lambda_p: float = number(0.1, 1e-3, 1, "", "Normalises the tracking error.")
    lambda_d: float = number(0.2, 1e-3, 1, "", "Normalises its derivative.")
    kp_min: float = number(1e-6, 0, 1, "m", "Least proportional gain.")
    kp_max: float = number(1e-4, 0, 1, "m", "Greatest proportional gain.")
    kd_min: float = number(1e-9, 0, 1, "m s", "Least derivative gain.")
    kd_max: float = number(1e-7, 0, 1, "m s", "Greatest derivative gain.")
    settle: bool = retired("Iterating the controller on the first scan gains no accuracy.")
    overshoot: float = number(
        1.1,
        1,
        1e4,
        "",
        "The update takes at most this times the setpoint.",
    )
    max_input: int = number(
        24000, 500, 4000000, "points", "A denser scan is thinned evenly to this before anything else."
    )
    points_per_voxel: float = number(3.0, 1, 1e4, "", "And further, to this many for each of the last V_merge.")


@dataclass(frozen=True)
class Map(Section):
    """The voxel map."""

    ordered = (("min_points", "mature_points"),)

    root_size: float = number(1.0, 0.1, 10, "m", "d_root, the edge of a root voxel.")
    levels: int = number(4, 1, 5, "", "Cell sizes: the root and its halvings.")
    planarity: float = number(1e-3, 1e-6, 1, "m²", "Greatest variance across a plane.")
    min_points: int = number(6, 4, 1000, "", "Points needed to fit a plane.")
    mature_points: int = number(80, 4, 10000, "", "Points after which a plane is fixed.")
    vet_planes: bool = flag(
        True, "Refuse planes that the beams themselves may have drawn, and cells finer than the noise."
    )
    overlap: float = number(2.5, 0, 10, "sigma", "Of the range, by which root voxels overlap when planes are fitted.")
    keep_level: bool = flag(True, "Learn from gravity the beams' common error of elevation, which curves a map.")
    stored_points: int = number(40, 1, 512, "", "Points kept per root voxel for point-to-point matching.")
    memory: float = number(300.0, 8, 16000, "MB", "Budget; distant, stale voxels are evicted beyond it.")
    keyframe_interval: float = number(
        0.35, 0, 1, "s", "Between the scans that go into it, while they fix the pose well. 0: all do."
    )


@dataclass(frozen=True)
class Search(Section):
    """Correspondence search (Algorithm 2)."""

    ordered = (("min_radius", "max_radius"),)

    candidates: str = choice("pruned 7 27", "Voxels searched; `7` and `27` are the paper's comparisons.")
    gate: float = number(3.0, 1, 10, "sigma", "Gate on a point-to-plane residual.")
    own_voxel_first: bool = flag(True, "Try the neighbours' planes only if the point's own voxel has no match.")
    one_sided: bool = retired("Matching a plane from one side only gains no accuracy.")
    patches: bool = flag(True, "Trust a point on a plane less if the scan round it stands across that plane.")
    radius_ratio: float = number(0.02, 0, 1, "", "tau_closest as a fraction of the point's range.")
    min_radius: float = number(0.03, 0.001, 10, "m", "Least tau_closest.")
    max_radius: float = number(0.5, 0.001, 10, "m", "Greatest tau_closest while the prediction is good.")


@dataclass(frozen=True)
class Update(Section):
    """The hybrid-metric iterated update (Algorithm 3)."""

    point_to_point: bool = flag(True, "Use point-to-point terms where no plane matches.")
    lambda_po: float = number(1.0, 1e-4, 1000, "", "Scales the point-to-point variance.")
    epsilon_po: float = number(1e-6, 1e-12, 0.1, "m", "Shorter point-to-point residuals are left out.")
    max_iterations: int = number(4, 1, 100, "", "Iterations; three times as many when the prediction is poor.")
    converged: float = number(3e-3, 1e-9, 1, "m, rad", "tau_converge, on the step of the pose.")
    rematch: float = number(
        0.003, 0, 1, "", "Search again once the points have moved this share of the scale; 0: always."
    )
    robust: bool = flag(True, "Add a plane's thickness to its variance, and weigh large residuals down.")
    beam_aware: bool = flag(True, "Keep point-to-point terms from locking onto the pattern of the beams.")
    confidence: float = number(0.2, 0.001, 1, "", "Share of a scan's information that narrows the covariance.")
    bending: bool = flag(True, "Let the update correct the deskewing, and learn from it.")
    degeneracy: bool = flag(True, "Discount information that is only noise in the planes' normals.")


@dataclass(frozen=True)
class Calibration(Section):
    """Calibration while running."""

    online: bool = flag(True, "Estimate the time offset, and refine the extrinsic and the IMU's axes, in the filter.")
    translation_sigma: float = number(0.01, 1e-4, 0.3, "m", "How far off `extrinsic.translation` may be, per axis.")
    extrinsic: bool = flag(True, "With `online`, refine the extrinsic too.")
    beams: bool = retired(
        "Correcting each beam by itself gains no accuracy; `map.keep_level` learns their common error."
    )


@dataclass(frozen=True)
class Visibility(Section):
    """What the rays say about free space."""

    dust: bool = flag(True, "Keep returns from dust, smoke and snow out of the update and the map.")
    movers: bool = flag(True, "Keep what moves out of the map, and from point-to-point terms.")
    forget: bool = flag(True, "Remove from the map what later scans see through.")


@dataclass(frozen=True)
class Tracking(Section):
    """Start-up and loss of track."""

    startup: float = number(
        0.7, 0.1, 10, "s", "Stretch from which velocity and gravity are solved; twice that if accelerating."
    )
    lost_after: float = number(4.0, 0.1, 600, "s", "Time without a good update after which track is lost.")
    cross_check: bool = flag(
        True, "Test the scans against the IMU, follow it in a lift, and look for a conflict's cause."
    )


@dataclass(frozen=True)
class Node(Section):
    """The ROS node."""

    odom_frame: str = text("odom", "Name of the level, fixed frame.")
    publish_tf: bool = flag(True, "Broadcast the odometry on TF; switch off under robot_localization.")
    queue: int = number(6, 1, 1000, "scans", "Scans that may wait for the estimator; the oldest is dropped.")
    path_length: int = number(5000, 1, 10**6, "poses", "Poses kept in the path.")
    robot: bool = flag(False, "Fit into a robot's TF tree, as `robot.launch` does.")
    tf_lead: float = number(0.02, 0, 0.2, "s", "With `robot`, TF is predicted this far beyond the newest IMU sample.")
    dense: bool = flag(False, "`~cloud_registered` and `~cloud_body` hold every return.")
    save_at_exit: bool = flag(False, "Save the map when the node stops, as `~save_map` would.")
    coast: float = number(30.0, 0, 3600, "s", "Without scans, wheels and gyro carry the odometry for this long.")
    planar: bool = flag(False, "TF and the odometry have no height, roll or pitch, and the clouds go with them.")
    keep: float = number(2000.0, 0.01, 1e7, "MB", "With `robot`, the oldest boots' records are deleted beyond it.")
    fast_lio_clouds: bool = flag(False, "Clouds are PCL's `PointXYZINormal`, and `~cloud_body` holds every return.")


@dataclass(frozen=True)
class Archive(Section):
    """The file in which points that leave the map wait, in case the map is saved."""

    enabled: bool = flag(True, "Without it, a saved map holds only what is within `map.memory`.")
    limit: float = number(
        0.0, 0, 1e6, "MB", "0: 4000 in an output folder and 100 in the temporary one; for a dense map, 50000 and 2000."
    )


@dataclass(frozen=True)
class Saving(Section):
    """The dense map, its occupancy grid, and keyframes."""

    ordered = (("grid_low", "grid_high"),)

    resolution: float = spacing("Spacing of a saved map of all the returns. 0: the estimator's own points.")
    grid_resolution: float = number(0.05, 0.01, 2, "m", "Edge of a cell of the grid.")
    grid_low: float = number(0.2, -100, 100, "m", "Least height above the floor of what the grid shows.")
    grid_high: float = number(1.8, -100, 100, "m", "Greatest height.")
    every_return: bool = flag(False, "Without `resolution`, a saved map holds every deskewed return as it is.")
    scans: bool = flag(False, "Write keyframes into the output folder, for `genz-lio refine` and other tools.")


@dataclass(frozen=True)
class Localisation(Section):
    """Localisation in a saved map."""

    map: str = text("", "A PCD, PLY, LAS or LAZ file. Empty: none.")
    initial_pose: tuple[float, ...] | None = placement("Where the robot starts in that map, to 3 m and 30°.")
    frame: str = text("map", "Name of the map's frame.")


@dataclass(frozen=True)
class Clocks(Section):
    """Sensor clocks that run at the wrong rate."""

    imu_rate: float = number(1.0, 0.01, 100, "", "Seconds that the IMU's clock counts in a true one.")
    lidar_rate: float = number(1.0, 0.01, 100, "", "Likewise the LiDAR's.")
    origin: float = number(0.0, 0, 1e10, "s", "A stamp at which they were right. 0: the first one.")


def _flatten(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


@dataclass(frozen=True)
class Config:
    """All parameters. `Config()` holds the defaults, which are meant for every scene."""

    topics: Topics = field(default_factory=Topics)
    lidar: Lidar = field(default_factory=Lidar)
    imu: Imu = field(default_factory=Imu)
    extrinsic: Extrinsic = field(default_factory=Extrinsic)
    base: Base = field(default_factory=Base)
    voxel: Voxel = field(default_factory=Voxel)
    map: Map = field(default_factory=Map)
    search: Search = field(default_factory=Search)
    update: Update = field(default_factory=Update)
    tracking: Tracking = field(default_factory=Tracking)
    node: Node = field(default_factory=Node)
    calibration: Calibration = field(default_factory=Calibration)
    visibility: Visibility = field(default_factory=Visibility)
    archive: Archive = field(default_factory=Archive)
    saving: Saving = field(default_factory=Saving)
    localisation: Localisation = field(default_factory=Localisation)
    clocks: Clocks = field(default_factory=Clocks)

    def updated(self, values: Mapping[str, Any]) -> Config:
        """A copy with other values, given as `{"lidar": {"min_range": 1}}` or `{"lidar.min_range": 1}`."""
        known = {f"{group.name}.{item.name}" for group in fields(self) for item in fields(getattr(self, group.name))}
        changes: dict[str, dict[str, Any]] = {}
        for key, value in _flatten(values):
            if value is None and key in {group.name for group in fields(self)}:
                continue  # a section whose lines are all commented out
            if key not in known:
                raise InputError(f"Unknown parameter {key!r}; the nearest is {suggestion(key, sorted(known))!r}.")
            section, name = key.split(".")
            changes.setdefault(section, {})[name] = value
        return replace(self, **{name: replace(getattr(self, name), **items) for name, items in changes.items()})

    def notices(self) -> list[str]:
        """One for each retired switch that is on."""
        return [
            f"{group.name}.{item.name} has no effect any more; you can remove it from your configuration."
            for group in fields(self)
            for item in fields(getattr(self, group.name))
            if item.metadata.get("retired") and getattr(getattr(self, group.name), item.name)
        ]

    def as_dict(self) -> dict[str, dict[str, Any]]:
        """Plain nested values, which `updated` accepts."""
        return {
            section: {name: list(value) if isinstance(value, tuple) else value for name, value in items.items()}
            for section, items in asdict(self).items()
        }
