"""What goes into the estimator and what comes out."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cached_property
from typing import NamedTuple, Sequence

import numpy as np

from genz_lio.core.belief import Belief
from genz_lio.core.reasons import Reason
from genz_lio.core.state import MOTION, POSE, VELOCITY, by_part
from genz_lio.errors import InputError

LEAST_POINTS = 50  # in a scan that is worth matching
SCAN_GAP = 0.55  # s between scans beyond which some may be missing


class ImuSample(NamedTuple):
    """One reading in the IMU frame: time in s, angular velocity in rad/s, specific force in m/s²."""

    time: float
    gyro: Sequence[float]
    accel: Sequence[float]


class WheelSample(NamedTuple):
    """The base's linear velocity in its own frame, m/s, at a time on the IMU's clock."""

    time: float
    velocity: Sequence[float]
    variance: Sequence[float] = (0.0, 0.0, 0.0)  # of each axis, where the driver knows it
    imu_from_base: np.ndarray | None = None  # 4x4; by default the configuration's `base`


class WheelReport(NamedTuple):
    state: str  # "agreeing", "carrying" a direction, "slipping" or "silent"
    scale: float  # the true distance over the wheels'
    scale_sigma: float


@dataclass(frozen=True)
class Scan:
    """One sweep.

    stamp: s, on the IMU's clock.
    points: (n, 3) m, each in the LiDAR frame at its own time. Invalid and out-of-range points are left out.
    times: (n,) s after `stamp`, in any order, or None for a scan taken at one instant.
    intensity: (n,), carried into the map.
    """

    stamp: float
    points: np.ndarray
    times: np.ndarray | None = None
    intensity: np.ndarray | None = None
    records: np.ndarray | None = None  # (n,) of the driver's own fields, which only the node carries along

    def __post_init__(self) -> None:
        shape = np.shape(self.points)
        if len(shape) != 2 or shape[1] != 3:
            raise InputError(f"A scan's points have shape {shape}; give an (n, 3) array.")
        for name in ("points", "times", "intensity"):
            values = getattr(self, name)
            if values is None:
                continue
            if name != "points" and np.shape(values) != shape[:1]:
                raise InputError(f"A scan has {shape[0]} points and {name} of shape {np.shape(values)}; give one each.")
            object.__setattr__(self, name, np.require(values, np.float32, ["C", "A", "W"]))
        if not np.isfinite(self.start + self.end):
            raise InputError("A scan's stamp or point times are not finite; leave such points out.")

    @cached_property
    def start(self) -> float:
        return float(self.stamp) + (float(self.times.min()) if self.times is not None and len(self.times) else 0.0)

    @cached_property
    def end(self) -> float:
        """The time of the last point, which is the time of the scan's pose."""
        return float(self.stamp) + (float(self.times.max()) if self.times is not None and len(self.times) else 0.0)


class Status(str, Enum):
    INITIALISING = "initialising"  # collecting the first scans
    TRACKING = "tracking"
    DEGRADED = "degraded"  # the pose rests on the IMU along some direction, or the IMU is missing
    LOST = "lost"  # the pose is held; the first scan that is placed again, or begins a new map, is `lost` too


class Statistics(NamedTuple):
    """How one scan went."""

    points: int = 0  # valid points used
    scale: float = 0.0  # the scale indicator, m
    setpoint: float = 0.0  # N_desired
    voxel_size: float = 0.0  # m
    voxel_points: int = 0  # N_t
    plane_matches: int = 0
    point_matches: int = 0
    agreement: float = 1.0  # share of the points over a mapped plane that lie on it
    iterations: int = 0
    translation_condition: float = 0.0  # condition numbers of the blocks of H^T H
    rotation_condition: float = 0.0
    degenerate_directions: int = 0  # of the six, those that the scene leaves to the IMU
    map_voxels: int = 0


class Cloud(NamedTuple):
    """Points of one scan, in the LiDAR frame at the time of its pose."""

    points: np.ndarray  # (n, 3) m
    intensity: np.ndarray  # (n,)
    phase: np.ndarray  # (n,): when each was measured, from 0 at the sweep's start to 1 at its end
    suspect: np.ndarray  # (n,) bool: it may be dust or moving, so it may match a mapped plane and nothing else


class Clouds(NamedTuple):
    dense: Cloud  # V_merge
    sparse: Cloud  # V_t
    matches: np.ndarray  # for each of `sparse`: UNMATCHED, ON_PLANE or ON_POINT


class Deskewing(NamedTuple):
    """Takes each point of a scan to the LiDAR frame at the time of its pose."""

    stamp: float  # of the scan
    knots: np.ndarray  # (k,) s after that
    transforms: np.ndarray  # (k, 4, 4) at the knots, by the IMU
    bend: np.ndarray | None = None  # the update's correction of that, for each slice of the sweep
    elevation: float = 0.0  # rad by which the returns are first lowered


class Calibration(NamedTuple):
    """The values in use, with standard deviations that are 0 if they are not estimated."""

    time_offset: float  # s, added to the scans' times
    time_offset_sigma: float
    imu_from_lidar: np.ndarray  # 4x4
    rotation_sigma: np.ndarray  # (3,) rad, about the IMU's axes
    translation_sigma: np.ndarray  # (3,) m
    beam_spread: float = 0.0  # this and the next are public, and always 0: no beam is corrected by itself
    beam_angle_spread: float = 0.0


class Step(NamedTuple):
    """The IMU's motion from one pose to the next."""

    last_from_this: np.ndarray  # 4x4
    covariance: np.ndarray  # 6x6, as a pose's: the drift that the step adds, which sums along a route


UNMATCHED, ON_PLANE, ON_POINT = 0, 1, 2
_NO_POINTS = Cloud(np.zeros((0, 3)), np.zeros(0, np.float32), np.zeros(0), np.zeros(0, bool))
NO_CLOUDS = Clouds(_NO_POINTS, _NO_POINTS, np.zeros(0, np.uint8))


@dataclass(frozen=True)
class Estimate:
    """The record of one scan: the IMU's motion at its end, in a world with z up, and how that was found."""

    belief: Belief
    angular_velocity: np.ndarray  # rad/s, IMU frame, without the bias
    angular_velocity_variance: float  # of each axis
    pose_covariance: np.ndarray  # 6x6: position, then rotation about the world's axes; includes the map's drift
    status: Status
    cause: Reason  # why the status is not TRACKING
    statistics: Statistics
    clouds: Clouds
    calibration: Calibration
    wheels: WheelReport | None = None  # once any were added
    deskewing: Deskewing | None = None
    map_origin: np.ndarray = field(default_factory=lambda: np.zeros(3))  # in the world; it moves with the calibration
    epoch: int = 0  # it changes when a new map is begun
    step: Step | None = None  # from the last pose that was not merely held

    @property
    def reason(self) -> str:
        """The `cause` as a sentence, or nothing while tracking."""
        return self.cause.value

    @property
    def time(self) -> float:
        return self.belief.time

    @property
    def world_from_imu(self) -> np.ndarray:
        """4x4."""
        return self.belief.state.world_from_imu

    @property
    def velocity(self) -> np.ndarray:
        """m/s, world frame."""
        return self.belief.state.velocity

    def moved_to(self, world_from_imu: np.ndarray) -> Estimate:
        """Standing still at another pose, with a covariance that covers the way there."""
        state = self.belief.state
        still = replace(state, position=world_from_imu[:3, 3], rotation=world_from_imu[:3, :3], velocity=np.zeros(3))
        way = state.world_side() @ still.minus(state)[POSE]
        belief = replace(self.belief, state=still).widened_by(VELOCITY, np.outer(state.velocity, state.velocity))
        return replace(self, belief=belief, pose_covariance=self.pose_covariance + np.outer(way, way))

    def held_at(self, time: float) -> Estimate:
        """This pose, standing still at a later time at which nothing is known."""
        still = replace(self.belief, time=time, state=replace(self.belief.state, velocity=np.zeros(3)))
        return Estimate(
            belief=still.widened(by_part((MOTION, 1.0))),
            angular_velocity=np.zeros(3),
            angular_velocity_variance=1.0,
            pose_covariance=self.pose_covariance + np.eye(6),
            status=Status.LOST,
            cause=Reason.FEW_RETURNS,
            statistics=Statistics(),
            clouds=NO_CLOUDS,
            calibration=self.calibration,
            epoch=self.epoch,
        )
