"""The estimator."""

from __future__ import annotations

from typing import Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import NO_CLOUDS, Clouds, Estimate, ImuSample, Scan, Statistics, Status
from genz_lio.core.drift import Drift
from genz_lio.core.health import LEAST_POINTS, TRACKING, Assessment, Health, usable
from genz_lio.core.inertial.buffer import ImuBuffer, ImuSteps
from genz_lio.core.inertial.deskew import deskew
from genz_lio.core.inertial.process_noise import ProcessNoise
from genz_lio.core.inertial.propagation import Motion, integrate_backward, propagate
from genz_lio.core.inertial.zero_velocity import zero_velocity_update
from genz_lio.core.map.voxel_map import PointSink, VoxelMap
from genz_lio.core.matching.matcher import Matcher
from genz_lio.core.startup import TRIAL_MEMORY, enough, initial_belief
from genz_lio.core.state import GYRO_BIAS, Belief
from genz_lio.core.update.iterated import Correction, correct
from genz_lio.core.voxelization.downsampling import voxelize
from genz_lio.core.voxelization.variants import make_controller
from genz_lio.errors import InputError


class Odometry:
    """LiDAR-inertial odometry. Add the IMU samples up to the end of a scan, then process the scan.

    `on_evict` receives the (n, 4) points (x, y, z, intensity) that leave the map.
    """

    _belief: Belief  # set once the first map is begun

    def __init__(self, config: Config | None = None, on_evict: PointSink | None = None) -> None:
        self.config = config or Config()
        self._on_evict = on_evict
        self._imu_from_lidar = self.config.extrinsic.matrix
        self._imu = ImuBuffer()
        self._first_scans: list[Scan] = []
        self._held: Estimate | None = None  # the last pose before track was lost
        self._last_end = -np.inf
        self._interval = 0.0
        self._drift = Drift()
        self._reset()

    def add_imu(self, sample: ImuSample) -> None:
        """Samples must be finite and in order."""
        self._imu.add(sample)

    def process(self, scan: Scan) -> list[Estimate]:
        """Gives the scan's estimate. The first scans are held back, and then all their estimates come at once."""
        self._admit(scan)
        if not self._mapping:
            return self._start(scan)
        steps = self._imu.steps(self._belief.time, scan.end)
        prior, motion = self._propagate(steps)
        clouds, statistics = self._voxelize(scan, motion)
        matcher = Matcher(clouds, statistics.scale, self._map, self._imu_from_lidar, self.config)
        correction = correct(prior, matcher, self.config.update, bool(steps.fault), self._health.mean_inlier_ratio)
        assessment = self._health.assess(steps, statistics, correction)
        self._adopt(prior, correction, assessment)
        if assessment.insert:
            self._map.insert(clouds, self._belief, self._imu_from_lidar)
        return [self._estimate(assessment, statistics._replace(**correction.statistics), clouds)]

    def finish(self) -> list[Estimate]:
        """Gives the estimates still held back, when the data ends during start-up."""
        scans, self._first_scans = self._first_scans, []
        if not scans:
            return []
        anchor = self._held.world_from_imu if self._held else None
        telling = [Scan(scan.stamp, scan.points, scan.times) for scan in scans if usable(scan, self.config.lidar)]
        return self._run(initial_belief(telling, self._imu, self.config, self._trial, anchor), scans)

    def map_points(self, most: int | None = None) -> np.ndarray:
        """(n, 4): x, y, z in the world, and intensity. With `most`, an even sample of about that many."""
        return self._map.points(most)

    def _reset(self) -> None:
        self._mapping = False
        self._map = VoxelMap(self.config, self._on_evict)
        self._controller = make_controller(self.config.voxel)
        self._noise = ProcessNoise(self.config.imu)

    def _admit(self, scan: Scan) -> None:
        if not len(self._imu):
            raise InputError("A scan came before any IMU sample; call add_imu up to the end of the scan first.")
        if scan.end <= self._last_end:
            raise InputError(f"The scan that ends at {scan.end} s is not after the last one; process them in order.")
        self._interval, self._last_end = scan.end - self._last_end, scan.end
        if self._mapping and self._interval > self.config.tracking.lost_after:
            self._lose_track()
        if not self._mapping and not self._first_scans:
            self._imu.forget_before(min(scan.start, scan.end - 1.0))

    def _start(self, scan: Scan) -> list[Estimate]:
        if not self._first_scans and not usable(scan, self.config.lidar):
            return [self._held.held_at(scan.end)] if self._held else []
        self._first_scans.append(scan)
        return self.finish() if enough(self._first_scans, self._imu, self.config) else []

    def _run(self, first: Belief, scans: Sequence[Scan]) -> list[Estimate]:
        """Begins a map with the first scan, at a known belief, and processes the others."""
        self._belief, self._mapping, self._last_end = first, True, first.time
        self._health = Health(first.time, self.config.tracking.lost_after)
        motion = integrate_backward(first.state, self._imu.steps(min(scans[0].start, first.time - 0.01), first.time))
        clouds, statistics = self._voxelize(scans[0], motion)
        self._map.insert(clouds, first, self._imu_from_lidar)
        estimates = [self._estimate(TRACKING, statistics, clouds)]
        return estimates + [estimate for scan in scans[1:] for estimate in self.process(scan)]

    def _trial(self, config: Config, first: Belief, scans: Sequence[Scan]) -> Belief:
        return _Trial(config, self._imu).last_belief(first, scans)

    def _propagate(self, steps: ImuSteps) -> tuple[Belief, Motion]:
        prior, motion = propagate(self._belief, steps, self._noise.variances(steps))
        return zero_velocity_update(self._belief, prior, steps) if self.config.imu.standstill else prior, motion

    def _voxelize(self, scan: Scan, motion: Motion) -> tuple[Clouds, Statistics]:
        controller = self._controller
        deskewed = deskew(scan, motion, self._imu_from_lidar, self.config.lidar, self.config.voxel.max_input)
        count, clouds = len(deskewed.points), NO_CLOUDS
        if count >= LEAST_POINTS:
            size = controller.step(deskewed.points, self._interval)
            clouds = voxelize(deskewed, size, controller.output_limit())
        return clouds, Statistics(count, controller.scale, controller.setpoint, controller.size, len(clouds.sparse))

    def _adopt(self, prior: Belief, correction: Correction, assessment: Assessment) -> None:
        if assessment.insert:
            self._noise.adapt(prior, correction.posterior)
        self._belief = correction.posterior if assessment.accept else prior
        self._imu.forget_before(prior.time)

    def _estimate(self, assessment: Assessment, statistics: Statistics, clouds: Clouds) -> Estimate:
        belief = self._belief
        statistics = statistics._replace(map_voxels=len(self._map))
        gyro, variance = self._imu.gyro_at(belief.time)
        rate = gyro - belief.state.gyro_bias, variance + belief.covariance[GYRO_BIAS, GYRO_BIAS].max()
        covariance = self._drift.widen(belief, assessment.unconstrained)
        estimate = Estimate(belief, *rate, covariance, assessment.status, assessment.reason, statistics, clouds)
        self._held = estimate
        if assessment.status is Status.LOST:
            self._lose_track()
        return estimate

    def _lose_track(self) -> None:
        if self._on_evict:
            self._on_evict(self._map.points())
        self._drift.restart(self._belief)
        self._reset()


class _Trial(Odometry):
    """A run over the first scans on a map of its own, which start-up then discards."""

    def __init__(self, config: Config, imu: ImuBuffer) -> None:
        super().__init__(config.updated({"map.memory": TRIAL_MEMORY, "tracking.lost_after": 600}))
        self._imu = imu.copy()

    def last_belief(self, first: Belief, scans: Sequence[Scan]) -> Belief:
        return self._run(first, scans)[-1].belief
