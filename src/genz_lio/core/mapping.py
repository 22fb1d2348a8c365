"""A scan's way from raw points into the map, on either side of the update."""

from __future__ import annotations

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.core.beams import Beams
from genz_lio.core.data import LEAST_POINTS, NO_CLOUDS, Clouds, Deskewing, Scan, Statistics
from genz_lio.core.elevation import gravity_by_elevation
from genz_lio.core.inertial.deskew import deskew, deskewing
from genz_lio.core.inertial.propagation import Prediction
from genz_lio.core.inertial.sweep import Sweep
from genz_lio.core.map.coarseness import Coarseness
from genz_lio.core.map.voxel_map import PointSink, VoxelMap
from genz_lio.core.matching.landmarks import on_landmarks
from genz_lio.core.matching.matcher import Matcher
from genz_lio.core.state import ELEVATION, Belief, State
from genz_lio.core.visibility.history import History
from genz_lio.core.visibility.range_image import RangeImage, range_image
from genz_lio.core.voxelization.downsampling import voxelize
from genz_lio.core.voxelization.variants import make_controller

STARVED = 4  # times as many points go into the update after a scan whose planes left a direction free
LEAST_INPUT = 6000  # points, which the range image needs
PLANES_PER_POINT, KEYFRAME_INTERVAL = 0.25, 0.35  # matches; under that ratio, so many seconds lie between mapped scans


class View(NamedTuple):
    """A scan that is ready to be matched."""

    scan: Scan
    sweep: Sweep
    clouds: Clouds
    image: RangeImage
    statistics: Statistics
    deskewing: Deskewing


def _margin(twist_covariance: np.ndarray) -> float:
    """How far, in metres, the sensor may be from its estimate."""
    return float(3 * twist_covariance[:3, :3].trace() ** 0.5)


def _starved(statistics: Statistics) -> bool:
    """Whether more points might fix a free direction. More nearest points would only make the beams' pattern firmer."""
    return statistics.degenerate_directions > 0 and statistics.plane_matches > statistics.point_matches


class Mapper:
    def __init__(self, config: Config, on_evict: PointSink | None) -> None:
        self.map, self.beams = VoxelMap(config, on_evict), Beams(config)
        self._config, self._imu_from_lidar = config, config.extrinsic.matrix
        self._controller, self._history = make_controller(config.voxel), History()
        self._coarseness, self._on_evict = Coarseness(config), on_evict
        self._enough = math.inf  # points of a scan: more would only be averaged into the same voxels
        self._inserted_at = -math.inf
        self._starved = False

    def holds(self, time: float) -> bool:
        """Whether the scan of that time is the last that went into the map."""
        return self._inserted_at == time

    def gravity_by_elevation(self, before: State, after: State) -> np.ndarray:
        spin_axis = after.map_from_lidar(self._imu_from_lidar)[:3, 2]
        return gravity_by_elevation(after.position - before.position, spin_axis, self._controller.scale)

    def view(self, scan: Scan, prior: Belief, prediction: Prediction, interval: float, skewed: bool) -> View:
        """Deskews and voxelizes a scan that came `interval` seconds after the last, and marks what moves.

        One that is `skewed`, for want of good IMU samples, bends in a way that says nothing about the state.
        """
        controller, state = self._controller, prediction.state
        sweep = Sweep(scan, prediction, self._imu_from_lidar, self._config.update.bending and not skewed)
        way = deskewing(scan, prediction.motion, state.time_offset, sweep.imu_from_lidar)
        way = way._replace(beam_errors=self.beams.errors + np.array((0, state.extra[ELEVATION], 0)))
        deskewed = deskew(scan, way, self._config, self._enough)
        count, clouds, pose = len(deskewed.points), NO_CLOUDS, sweep.map_from_lidar(state)
        if count >= LEAST_POINTS:
            size = controller.step(deskewed.points, interval)
            most = controller.output_limit() * (STARVED if self._starved else 1)
            clouds = voxelize(deskewed, size, most, partial(on_landmarks, world_from_lidar=pose))
            self._enough = max(self._config.voxel.points_per_voxel * len(clouds.dense.points), LEAST_INPUT)
        image = range_image(deskewed.points, pose)
        if self._config.visibility.movers:
            margin = _margin(sweep.twist_covariance(prior.covariance))
            clouds = clouds._replace(sparse=self._history.with_movers_marked(clouds.sparse, image, margin))
        statistics = Statistics(count, controller.scale, controller.setpoint, controller.size, len(clouds.matches))
        return View(scan, sweep, clouds, image, statistics, way)

    def matcher(self, view: View) -> Matcher:
        return Matcher(view.clouds, view.sweep, view.statistics, self.map, self._config)

    def merge(self, view: View, belief: Belief, insert: bool) -> View:
        """Gives the view as the belief deskews it. With `insert`, the map forgets and learns by it."""
        sweep, visibility = view.sweep, self._config.visibility
        bend, self._starved = sweep.bend(belief.state), _starved(view.statistics)
        dense, sparse = bend.applied(view.clouds.dense), bend.applied(view.clouds.sparse)
        way, calibration = view.deskewing._replace(bend=bend.transforms), self._config.calibration
        if insert:
            pose, covariance = sweep.map_from_lidar(belief.state), sweep.twist_covariance(belief.covariance)
            image, margin = view.image._replace(map_from_lidar=pose @ bend.mean()), _margin(covariance)
            if calibration.online and calibration.beams:
                self.beams.learn(view.scan, way, pose, covariance, self.map)
            if visibility.movers:
                dense = self._history.with_movers_marked(dense, image, margin)
            if visibility.forget:
                self.map.forget(image, margin)
            self._history.add(belief.time, image)
            variances = covariance.diagonal().tolist()
            if not self._too_soon(view.statistics, belief.time):
                self._fit_roots(view.statistics.scale, belief.time)
                self.map.insert(dense, pose, (min(variances[:3]), min(variances[3:])))
                self._inserted_at = belief.time
        return view._replace(clouds=Clouds(dense, sparse, view.clouds.matches), deskewing=way)

    def _fit_roots(self, scale: float, time: float) -> None:
        """Begins a new map if the scene has come to need root voxels of another size."""
        if config := self._coarseness.changed(scale, time):
            self.map.hand_over()
            self.map = VoxelMap(config, self._on_evict)

    def _too_soon(self, statistics: Statistics, time: float) -> bool:
        """Where nearest points are the scene, a map that took in every scan would slide along with a wrong velocity."""
        sliding = statistics.plane_matches < PLANES_PER_POINT * statistics.point_matches
        return self._config.update.beam_aware and sliding and time < self._inserted_at + KEYFRAME_INTERVAL
