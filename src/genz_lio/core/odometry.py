"""The estimator."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.calibration import Calibration, rebased, retimed, unlearnt
from genz_lio.core.data import Estimate, ImuSample, Scan, Status, WheelSample
from genz_lio.core.elevation import with_elevation_spared
from genz_lio.core.inertial.buffer import ImuBuffer, ImuSteps
from genz_lio.core.inertial.process_noise import ProcessNoise
from genz_lio.core.inertial.propagation import Noise, Prediction, added_covariance, predict, propagate, state_before
from genz_lio.core.inertial.zero_velocity import zero_velocity_update
from genz_lio.core.integrity.cross_check import Conflict, CrossCheck
from genz_lio.core.integrity.drift import Drift
from genz_lio.core.integrity.health import CONFLICT, RIDING, Assessment, Health, Situation, in_hindsight, usable
from genz_lio.core.integrity.lift import Lift, alighted
from genz_lio.core.map.voxel_map import PointSink
from genz_lio.core.mapping import Mapper, View
from genz_lio.core.startup.first_belief import anchored, enough, initial_belief, resumed_belief
from genz_lio.core.startup.trials import Fit
from genz_lio.core.state import ELEVATION, GRAVITY, GYRO_BIAS, POSE, Belief
from genz_lio.core.update.iterated import Correction, correct
from genz_lio.core.wheels import Wheels
from genz_lio.errors import InputError

TRIAL = {"map.memory": 60, "tracking.lost_after": 600, "tracking.cross_check": False, "calibration.beams": False}
TRIAL_POINTS = 12_000
LEAST_STEP = 1e-3  # s between poses

PoseSink = Callable[[Estimate], None]  # receives an estimate whose clouds and map statistics are not final


def _with_outcome(view: View, correction: Correction) -> View:
    statistics = view.statistics._replace(**correction.statistics)
    return view._replace(statistics=statistics, deskewing=view.deskewing._replace(residual=correction.skew))


class Odometry:
    """LiDAR-inertial odometry. Add the IMU samples up to the end of a scan, then process the scan.

    `on_evict` receives the (n, 4) points (x, y, z, intensity) that leave the map.
    """

    _belief: Belief  # in the map's frame; set once the first map is begun
    _first_rotation: np.ndarray  # of the IMU, then

    def __init__(self, config: Config | None = None, on_evict: PointSink | None = None) -> None:
        self.config = config or Config()
        self._on_evict = on_evict
        self._imu_from_lidar = self.config.extrinsic.matrix
        self._imu, self._wheels = ImuBuffer(even=self.config.imu.even_stamps), Wheels(self.config.base.matrix)
        self._first_scans: list[Scan] = []
        self._held: Estimate | None = None  # the last pose before track was lost
        self._rough: Belief | None = None  # that stands in for start-up
        self._last_end = -np.inf
        self._interval = 0.0
        self._drift = Drift()
        self._mapping = False
        self._reset()

    def add_imu(self, sample: ImuSample) -> None:
        """Samples must be finite and in order."""
        self._imu.add(sample)

    def add_wheels(self, sample: WheelSample) -> None:
        """Optional, and likewise."""
        self._wheels.add(sample)

    def process(self, scan: Scan, *, on_pose: PoseSink | None = None) -> list[Estimate]:
        """Gives the scan's estimate. The first scans are held back, and then all their estimates come at once.

        After those, `on_pose` gets each pose before its scan goes into the map, which need not hold up a robot.
        """
        self._admit(scan)
        if not self._mapping:
            return self._start(scan)
        steps = self._imu.steps(self._belief.time, self._time_of(scan))
        prior, prediction, noise = self._propagate(steps)
        view = self._mapper.view(scan, prior, prediction, self._interval, steps.skewed)
        correction = self._correct(prior, view, steps)
        conflict = self._cross_check(prediction, noise, correction)
        if conflict and not (steps.skewed or self._health.young) and self._lift.explains(conflict):
            prior, conflict = self._lift.board(conflict), None
            correction = self._correct(prior, view, steps)
        situation = Situation(bool(conflict), self._wheels.carrying, self._mapper.holds(self._belief.time))
        assessment = self._health.assess(steps, view.statistics, correction, situation)
        assessment = self._adopt(prior, prediction, correction, assessment, conflict)
        if self.config.tracking.cross_check:
            self._lift.observe(self._belief, view.statistics.scale, correction.firmness)
        view, posterior = _with_outcome(view, correction), self._belief
        self._belief = retimed(posterior, prediction.state)
        estimate = self._estimate(assessment, view, correction.firmness.scatter)
        if on_pose:
            on_pose(estimate)
        return [self._concluded(estimate, self._mapper.merge(view, posterior, assessment.insert))]

    def finish(self) -> list[Estimate]:
        """Gives the estimates still held back, when the data ends during start-up."""
        scans, self._first_scans = self._first_scans, []
        if not scans:
            return []
        telling = [Scan(scan.stamp, scan.points, scan.times) for scan in scans if usable(scan, self.config.lidar)]
        first = initial_belief(telling, self._imu, self.config, self._trial, self._anchor)
        estimates = self._run(first, scans)
        return in_hindsight(estimates) if first.state.velocity.any() else estimates

    def successor(self, last: Estimate | None, rough: Belief | None = None) -> Odometry:
        """An estimator that takes over, with no data yet. Its map begins at the pose `last`, if that is given.

        With a `rough` belief from another run, it takes the motion from that rather than from start-up.
        """
        successor = Odometry(self.config, self._on_evict)
        successor._rough = rough
        if last:
            self._leave_map()
            successor._held, successor._drift = last.held_at(-np.inf), self._drift
        return successor

    def unlearn(self, last_end: float) -> None:
        """Keeps the map and the motion, for scans that are timed differently from now on, as the last one was anew."""
        self._belief, self._last_end = unlearnt(self._belief, self.config.calibration), last_end
        self._noise, self._check = ProcessNoise(self.config), CrossCheck()

    def map_points(self, most: int | None = None) -> np.ndarray:
        """(n, 4): x, y, z in the world, and intensity. With `most`, an even sample of about that many."""
        return self._mapper.map.points(most)

    @property
    def _anchor(self) -> np.ndarray | None:
        return self._held.world_from_imu if self._held else None

    def _reset(self) -> None:
        self._mapper = Mapper(self.config, self._on_evict)
        self._noise, self._check, self._lift = ProcessNoise(self.config), CrossCheck(), Lift()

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
        if self._held and scan.end <= self._held.time:  # the last pose's time had a large offset added
            return [self._held.held_at(self._held.time + LEAST_STEP)]
        if not self._first_scans and not usable(scan, self.config.lidar):
            return [self._held.held_at(scan.end)] if self._held else []
        if self._rough:
            rough, self._rough, self._interval = self._rough, None, 0.0
            return self._run(resumed_belief(rough, scan.end, self._imu, self.config, self._anchor), [scan])
        self._first_scans.append(scan)
        return self.finish() if enough(self._first_scans, self._imu, self.config) else []

    def _run(self, first: Belief, scans: Sequence[Scan]) -> list[Estimate]:
        """Begins a map with the first scan, at a known belief, and processes the others."""
        steps = self._imu.steps(min(scans[0].start, first.time - 0.01), first.time)
        prediction = predict(state_before(first.state, steps), steps)
        view = self._mapper.view(scans[0], first, prediction, self._interval, steps.skewed)
        self._belief = anchored(first, view.sweep)
        self._mapping, self._last_end = True, scans[0].end
        self._health = Health(first, self.config.tracking.lost_after, after_loss=bool(self._held))
        self._first_rotation = first.state.rotation
        self._wheels.begin_map()
        estimate = self._estimate(self._health.first(), view, np.zeros((3, 3)))
        estimates = [self._concluded(estimate, self._mapper.merge(view, self._belief, insert=True))]
        return estimates + [estimate for scan in scans[1:] for estimate in self.process(scan)]

    def _trial(self, config: Config, first: Belief, scans: Sequence[Scan]) -> Fit:
        return _Trial(config, self._imu).fit(first, scans)

    def _time_of(self, scan: Scan) -> float:
        """The scan's end on the IMU's clock, or as near to it as the samples reach."""
        time = min(scan.end + self._belief.state.time_offset, max(scan.end, self._imu.newest))
        return max(time, self._belief.time + min(self._interval / 2, LEAST_STEP))

    def _propagate(self, steps: ImuSteps) -> tuple[Belief, Prediction, Noise]:
        self._noise.measure(self._imu, steps)
        state = self._belief.state
        prediction, noise = predict(state, steps), self._noise.expected(steps, state)
        prediction.transition[GRAVITY, ELEVATION] = self._mapper.gravity_by_elevation(state, prediction.state)
        belief = self._lift.widened(self._belief, self._interval, prediction.state.velocity[2] - state.velocity[2])
        prior = propagate(belief, prediction, added_covariance(prediction, self._noise.adapted(noise)))
        resting = self.config.imu.standstill and not self._lift.riding
        return zero_velocity_update(belief, prior, steps) if resting else prior, prediction, noise

    def _correct(self, prior: Belief, view: View, steps: ImuSteps) -> Correction:
        matcher = self._mapper.matcher(view)
        return correct(prior, matcher, self.config.update, steps.skewed, self._health.mean_inlier_ratio)

    def _cross_check(self, prediction: Prediction, noise: Noise, correction: Correction) -> Conflict | None:
        if not self.config.tracking.cross_check or self._lift.riding:
            return None
        return self._check.test(self._belief, prediction, added_covariance(prediction, noise), correction.posterior)

    def _adopt(
        self,
        prior: Belief,
        prediction: Prediction,
        correction: Correction,
        assessment: Assessment,
        conflict: Conflict | None,
    ) -> Assessment:
        if assessment.insert:
            self._noise.adapt(prior, correction.posterior)
        belief = self._check.reopened(correction.posterior, conflict) if assessment.accept else prior
        belief = self._reserved(belief, correction)
        if assessment.reason == CONFLICT:
            belief = with_elevation_spared(belief, conflict.separation[ELEVATION] if conflict else 0.0)
        scatter = correction.firmness.trusted if assessment.accept else None
        self._belief = (
            self._wheels.fused(self._belief, prediction, belief, scatter) if not self._lift.riding else belief
        )
        self._drift.add(self._wheels.drift)
        self._imu.forget_before(prior.time)
        if conflict:
            separation = prior.state.world_side() @ conflict.separation[POSE]
            self._drift.add(np.outer(separation, separation))
        if not assessment.accept:
            self._check = CrossCheck()
        elif self._lift.arrived(self._belief):
            self._belief, variance = alighted(self._belief)
            self._drift.add(np.diag([0, 0, variance, 0, 0, 0]))
            self._leave_map()
            return RIDING._replace(insert=True)
        return RIDING if self._lift.riding and assessment.accept else assessment

    def _reserved(self, belief: Belief, correction: Correction) -> Belief:
        return self._health.probation.reserved(belief, correction.firmness) if self.config.update.degeneracy else belief

    def _estimate(self, assessment: Assessment, view: View, scatter: np.ndarray) -> Estimate:
        belief, origin = rebased(self._belief, self._first_rotation)
        gyro, variance = self._imu.gyro_at(belief.time)
        rate, variance = belief.state.angular_velocity(gyro), variance + belief.covariance[GYRO_BIAS, GYRO_BIAS].max()
        covariance = self._drift.widen(belief, scatter, assessment.unconstrained)
        calibration = Calibration.of(belief, self._imu_from_lidar, self._mapper.beams.spreads)
        belief = self._drift.with_free_velocity(belief, assessment.unconstrained)
        reports = assessment.status, assessment.reason, view.statistics, view.clouds, calibration, self._wheels.report()
        return Estimate(belief, rate, variance, covariance, *reports, view.deskewing, origin)

    def _concluded(self, estimate: Estimate, merged: View) -> Estimate:
        voxel_map, (ranges, angles) = self._mapper.map, self._mapper.beams.spreads
        voxel_map.origin, statistics = estimate.map_origin, merged.statistics._replace(map_voxels=len(voxel_map))
        calibration = estimate.calibration._replace(beam_spread=ranges, beam_angle_spread=angles)
        self._held = replace(
            estimate, statistics=statistics, clouds=merged.clouds, calibration=calibration, deskewing=merged.deskewing
        )
        if estimate.status is Status.LOST:
            self._lose_track()
        return self._held

    def _lose_track(self) -> None:
        self._drift.add(self._belief.pose_covariance())
        self._mapping = False
        self._leave_map()

    def _leave_map(self) -> None:
        self._mapper.map.hand_over()
        self._reset()


class _Trial(Odometry):
    """A run over the first scans on a map of its own, which start-up then discards."""

    def __init__(self, config: Config, imu: ImuBuffer) -> None:
        super().__init__(config.updated({**TRIAL, "voxel.max_input": min(config.voxel.max_input, TRIAL_POINTS)}))
        self._imu = imu.copy()
        self._planar = [0.0]

    def fit(self, first: Belief, scans: Sequence[Scan]) -> Fit:
        last = self._run(first, scans)[-1]
        return Fit(last, float(np.mean(self._planar[len(self._planar) // 2 :])))

    def _correct(self, prior: Belief, view: View, steps: ImuSteps) -> Correction:
        correction = super()._correct(prior, view, steps)
        self._planar.append(correction.firmness.planar_information)
        return correction

    def _reserved(self, belief: Belief, correction: Correction) -> Belief:
        """Start-up goes by the covariance that the scans leave."""
        return belief
