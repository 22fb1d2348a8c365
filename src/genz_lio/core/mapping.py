"""A scan's way from raw points into the map, on either side of the update."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.core.belief import Belief
from genz_lio.core.calibration import elevation
from genz_lio.core.data import LEAST_POINTS, NO_CLOUDS, Clouds, Deskewing, Scan, Statistics
from genz_lio.core.inertial.deskew import deskew, deskew_all, deskewing
from genz_lio.core.inertial.propagation import Prediction
from genz_lio.core.inertial.sweep import Sweep
from genz_lio.core.map.coarseness import Coarseness
from genz_lio.core.map.voxel_map import PointSink, VoxelMap
from genz_lio.core.matching.landmarks import on_landmarks
from genz_lio.core.matching.matcher import Matcher
from genz_lio.core.state import ELEVATION, State
from genz_lio.core.visibility.history import History
from genz_lio.core.visibility.range_image import RangeImage, range_image
from genz_lio.core.voxelization.downsampling import voxelize
from genz_lio.core.voxelization.variants import make_controller

LEAST_INPUT = 6000  # points of a keyframe, which its range image needs
LIGHT_INPUT = 1.5  # points for each of the setpoint, of a scan between keyframes
FIRM = 0.0055  # m at a scale of 1 m, and growing as its root: the deviation within which a scan fixes the position well
PLANES_PER_POINT, SLIDING_INTERVAL = 0.25, 0.35  # matches; under that ratio, so many seconds lie between mapped scans


class Preprocessed(NamedTuple):
    """A scan that is ready to be matched."""

    sweep: Sweep
    clouds: Clouds
    image: RangeImage | None  # of a keyframe. Any other scan is only matched, and with fewer points.
    statistics: Statistics  # those of the voxelization
    deskewing: Deskewing


def _margin(twist_covariance: np.ndarray) -> float:
    """How far, in metres, the sensor may be from its estimate."""
    return float(3 * twist_covariance[:3, :3].trace() ** 0.5)


class Mapper:
    """`epoch` counts the maps that have come before the present one. `last_end` is the last scan's, in s.

    `imu_from_lidar` is the extrinsic as configured.
    """

    _enough: float  # points of a scan: more would only be averaged into the same voxels
    _keyframe_end: float  # s

    def __init__(self, config: Config, on_evict: PointSink | None = None) -> None:
        self._config, self._on_evict = config, on_evict
        self.imu_from_lidar = config.extrinsic.matrix
        self.epoch = 0
        self._pause = 0.0  # s from the last keyframe to the next
        self._clear()

    def renew(self, keep_points: bool = True) -> None:
        """Begins an empty map. The old one's points are handed over as if they were evicted."""
        if keep_points:
            self.map.hand_over()
        self.epoch += 1
        self._clear()

    def interval(self, scan: Scan) -> float:
        """The seconds from the last scan to this one."""
        return scan.end - self.last_end

    def curvature(self, state: State) -> float:
        """See `elevation.curvature`."""
        return elevation.curvature(state.rotation @ self.imu_from_lidar[:3, :3], self._controller.scale)

    def preprocess(self, scan: Scan, prior: Belief, prediction: Prediction, skewed: bool) -> Preprocessed:
        """Deskews and voxelizes a scan, and marks what moves.

        One that is `skewed`, for want of good IMU samples, bends in a way that says nothing about the state.
        """
        controller = self._controller
        sweep = Sweep(scan, prediction, self.imu_from_lidar, self._config.update.bending and not skewed)
        pose = sweep.map_from_lidar(prediction.state)
        way = deskewing(scan, prediction.motion, prediction.state.time_offset, sweep.imu_from_lidar)
        way = way._replace(elevation=float(prediction.state.extra[ELEVATION.start]))
        keyframe = skewed or scan.end >= self._keyframe_end + self._pause
        if keyframe:
            deskewed = deskew(scan, way, self._config, self._enough)
        else:
            wanted = int(LIGHT_INPUT * controller.setpoint)
            deskewed, _ = deskew_all(scan, way, self._config.lidar, wanted, near=controller.scale / 2)
        count = len(deskewed.points)
        clouds = NO_CLOUDS
        if count >= LEAST_POINTS:
            size = controller.step(deskewed.points, self.interval(scan)) if keyframe else controller.size
            clouds = voxelize(
                deskewed, size, controller.output_limit(), partial(on_landmarks, world_from_lidar=pose), keyframe
            )
            if keyframe:
                self._enough = max(self._config.voxel.points_per_voxel * len(clouds.dense.points), LEAST_INPUT)
        self.last_end = scan.end
        image = range_image(deskewed.points, pose) if keyframe else None
        if image and self._config.visibility.movers:
            margin = _margin(sweep.twist_covariance(prior.covariance))
            clouds = clouds._replace(sparse=self._history.with_movers_marked(clouds.sparse, image, margin))
        statistics = Statistics(count, controller.scale, controller.setpoint, controller.size, len(clouds.matches))
        return Preprocessed(sweep, clouds, image, statistics, way)

    def matcher(self, scan: Preprocessed) -> Matcher:
        return Matcher(scan.clouds, scan.sweep, scan.statistics, self.map, self._config)

    def update(self, scan: Preprocessed, belief: Belief, statistics: Statistics, insert: bool) -> Preprocessed:
        """Gives the scan as the belief deskews it. With `insert`, a keyframe carves the map and goes into it."""
        correction = scan.sweep.bend(belief.state)
        dense = correction.applied(scan.clouds.dense)
        if insert and scan.image:
            pose = scan.sweep.map_from_lidar(belief.state)
            covariance = scan.sweep.twist_covariance(belief.covariance)
            image = scan.image._replace(map_from_lidar=pose @ correction.mean())
            margin = _margin(covariance)
            if self._config.visibility.movers:
                dense = self._history.with_movers_marked(dense, image, margin)
            if self._config.visibility.forget:
                self.map.forget(image, margin)
            self._history.add(belief.time, image)
            if not self._too_soon(statistics):
                self._fit_roots(statistics.scale, belief.time)
                variances = covariance.diagonal().tolist()
                self.map.insert(dense, pose, (min(variances[:3]), min(variances[3:])))
                self._keyframe_end = self.last_end
        clouds = Clouds(dense, correction.applied(scan.clouds.sparse), scan.clouds.matches)
        return scan._replace(clouds=clouds, deskewing=scan.deskewing._replace(bend=correction.transforms))

    def schedule(self, scan: Preprocessed, state: State, scatter: np.ndarray | None) -> None:
        """Lets the next keyframe wait, until the rig has crossed a root voxel at most, if this scan fixed it well.

        `scatter` is the 3x3 covariance of the position from the scan alone, if that can be believed.
        """
        firm = scatter is not None and 0 < scatter.trace() < FIRM**2 * scan.statistics.scale
        pause = min(self._config.map.keyframe_interval, self.map.root_size / (math.hypot(*state.velocity) + 1e-9))
        self._pause = pause if firm and not scan.clouds.dense.suspect.any() else 0.0  # dust is suspect

    def _clear(self) -> None:
        self.map = VoxelMap(self._config, self._on_evict)
        self._controller = make_controller(self._config.voxel)
        self._history = History()
        self._coarseness = Coarseness(self._config)
        self._enough = math.inf
        self._keyframe_end = self.last_end = -math.inf

    def _too_soon(self, statistics: Statistics) -> bool:
        """Where nearest points are the scene, a map that took in every scan would slide along with a wrong velocity."""
        sliding = statistics.plane_matches < PLANES_PER_POINT * statistics.point_matches
        return self._config.update.beam_aware and sliding and self.last_end < self._keyframe_end + SLIDING_INTERVAL

    def _fit_roots(self, scale: float, time: float) -> None:
        """Begins a new map if the scene has come to need root voxels of another size."""
        if config := self._coarseness.changed(scale, time):
            self.map.hand_over()
            self.map = VoxelMap(config, self._on_evict)
            self.epoch += 1
