"""The life cycle: start up, step, consult the monitor, map, and begin again when track is lost."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Callable, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.config.schema import Lidar
from genz_lio.core.aiding.wheels import Wheels
from genz_lio.core.belief import Belief
from genz_lio.core.calibration import rig
from genz_lio.core.data import LEAST_POINTS, SCAN_GAP, Estimate, ImuSample, Scan, Status, WheelSample
from genz_lio.core.drift import Drift
from genz_lio.core.estimator import IMU_MEMORY, LEAST_STEP, Estimator, Frame
from genz_lio.core.inertial.buffer import MOST_STEPS, SWEEP, ImuBuffer
from genz_lio.core.inertial.process_noise import UNMEASURED_GYRO
from genz_lio.core.map.voxel_map import PointSink
from genz_lio.core.mapping import Mapper
from genz_lio.core.monitor.monitor import Monitor, Verdict
from genz_lio.core.startup.first_belief import continued, enough, first_belief
from genz_lio.core.startup.solver import ROUGH_SPEED
from genz_lio.core.state import GYRO_BIAS, VELOCITY
from genz_lio.core.update.reacquisition import likeliest_position
from genz_lio.errors import InputError
from genz_lio.geometry import rigid

PoseSink = Callable[[Estimate], None]  # receives an estimate whose clouds and map statistics are not final


def usable(scan: Scan, lidar: Lidar) -> bool:
    squared = np.einsum("ij,ij->i", scan.points, scan.points)
    return bool(np.count_nonzero((squared > lidar.min_range**2) & (squared < lidar.max_range**2)) >= LEAST_POINTS)


class Odometry:
    """LiDAR-inertial odometry. Add the IMU samples up to the end of a scan, then process the scan.

    `on_evict` receives the (n, 4) points (x, y, z, intensity) that leave the map.
    """

    # These are set when a map is begun.
    _estimator: Estimator
    _monitor: Monitor
    _first_rotation: np.ndarray  # of the IMU

    def __init__(self, config: Config | None = None, on_evict: PointSink | None = None) -> None:
        self.config = config or Config()
        self._imu = ImuBuffer()
        self._wheels = Wheels(self.config.base.matrix)
        self._mapper = Mapper(self.config, on_evict)
        self._drift = Drift()
        self._mapping = False
        self._first_scans: list[Scan] = []
        self._last: Estimate | None = None  # a new map begins at its pose
        self._last_end = -math.inf
        self._period = math.inf  # s between scans of late

    @property
    def starting(self) -> bool:
        """Whether scans are being held back for start-up."""
        return bool(self._first_scans)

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
        missed = self._admit(scan)
        if not self._mapping:
            return self._start(scan)
        for time in missed:
            self._conclude(*self._track(Scan(time, np.zeros((0, 3)))))
        frame, verdict = self._track(scan)
        if verdict.status is Status.LOST and not verdict.accept and usable(scan, self.config.lidar):
            return self._new_map(scan, frame, verdict)
        return [self._conclude(frame, verdict, on_pose)]

    def finish(self) -> list[Estimate]:
        """Gives the estimates still held back, when the data ends during start-up."""
        scans, self._first_scans = self._first_scans, []
        if not scans:
            return []
        usable_scans = [scan for scan in scans if usable(scan, self.config.lidar)]
        anchor = self._last.world_from_imu if self._last else None
        first = first_belief(usable_scans, self._imu, self.config, anchor)
        if self._last:  # whatever offset start-up has found, the poses stay in order
            first = replace(first, time=max(first.time, self._last.time + LEAST_STEP))
        self._first_rotation = first.state.rotation
        return self._begin_map(first, scans)

    def retime(self, last_end: float) -> None:
        """Keeps the map and the motion, for scans that are timed differently from now on, as the last one is anew."""
        self._estimator.unlearn()
        self._last_end = last_end

    def start_again(self, last: Estimate | None) -> None:
        """Forgets the samples and the map, for input that is read differently from now on.

        The next map begins at the pose `last`. Without one, nothing of the old map is kept.
        """
        self._mapper.renew(keep_points=last is not None)
        self._drift = self._drift if last else Drift()
        self._last = last.held_at(-math.inf) if last else None
        self._imu = ImuBuffer()
        self._mapping = False
        self._first_scans = []
        self._last_end = -math.inf

    def map_points(self, most: int | None = None) -> np.ndarray:
        """(n, 4): x, y, z in the world, and intensity. With `most`, an even sample of about that many."""
        return self._mapper.map.points(most)

    def _admit(self, scan: Scan) -> list[float]:
        """Gives the times of the scans that are missing before this one. They count as scans without returns."""
        if not len(self._imu):
            raise InputError("A scan came before any IMU sample; call add_imu up to the end of the scan first.")
        if scan.end <= self._last_end:
            raise InputError(f"The scan that ends at {scan.end} s is not after the last one; process them in order.")
        last, self._last_end = self._last_end, scan.end
        gap = self._mapping and scan.end - last > max(SCAN_GAP, 4 * self._period)
        self._period = min(scan.end - last, 2 * self._period)
        return list(np.linspace(last, scan.end, min(int((scan.end - last) / SWEEP), MOST_STEPS))[1:-1]) if gap else []

    def _track(self, scan: Scan) -> tuple[Frame, Verdict]:
        lost = self._monitor.lost_at(self._estimator.time_of(scan))
        frame = self._estimator.step(scan, self._monitor.usual_ratio, lost)
        verdict = self._monitor.assess(frame.evidence)
        return self._estimator.adopt(frame, verdict.accept, verdict.insert), verdict

    def _start(self, scan: Scan) -> list[Estimate]:
        if self._last and scan.end <= self._last.time:  # the last pose's time had a large offset added
            self._last = self._last.held_at(self._last.time + LEAST_STEP)
            return [self._last]
        if not self._first_scans:
            self._imu.forget_before(scan.start - IMU_MEMORY)
            if not usable(scan, self.config.lidar):
                return [self._last.held_at(scan.end)] if self._last else []
        self._first_scans.append(scan)
        return self.finish() if enough(self._first_scans, self._imu, self.config) else []

    def _begin_map(self, first: Belief, scans: Sequence[Scan]) -> list[Estimate]:
        self._estimator = Estimator(self.config, self._imu, self._mapper, self._wheels)
        self._monitor = Monitor(first, self.config.tracking.lost_after, after_loss=bool(self._last))
        self._mapping = True
        self._last_end = scans[0].end
        estimates = [self._conclude(self._estimator.begin(first, scans[0]), self._monitor.first())]
        return estimates + [estimate for scan in scans[1:] for estimate in self.process(scan)]

    def _conclude(self, frame: Frame, verdict: Verdict, on_pose: PoseSink | None = None) -> Estimate:
        estimate = self._estimate(frame, verdict)
        if self._last and verdict.status is Status.LOST and not verdict.accept:
            estimate = estimate.moved_to(self._last.world_from_imu)
        if on_pose:
            on_pose(estimate)
        settled = verdict.status is Status.TRACKING and frame.belief.time > self._monitor.probation_ends
        frame = self._estimator.map(frame, verdict.insert, settled)
        self._mapper.map.origin = estimate.map_origin
        self._last = replace(
            estimate, statistics=frame.statistics, clouds=frame.scan.clouds, deskewing=frame.scan.deskewing
        )
        return self._last

    def _estimate(self, frame: Frame, verdict: Verdict) -> Estimate:
        belief, origin = rig.rebased(self._estimator.belief, self._first_rotation)
        gyro_variance = UNMEASURED_GYRO**2 if frame.evidence.imu_missing else self._imu.gyro_variance(belief.time)
        scatter = frame.localisability.covariance if verdict.accept else np.zeros((3, 3))
        step = self._drift.advance(belief, scatter, frame.inherited, verdict.slide)
        return Estimate(
            belief=belief.widened_by(VELOCITY, np.outer(verdict.slide, verdict.slide)),
            angular_velocity=self._estimator.angular_velocity,
            angular_velocity_variance=gyro_variance + belief.covariance[GYRO_BIAS, GYRO_BIAS].max(),
            pose_covariance=self._drift.pose_covariance(belief),
            status=verdict.status,
            cause=verdict.reason,
            statistics=frame.statistics,
            clouds=frame.scan.clouds,
            calibration=rig.in_use(belief, self._mapper.imu_from_lidar),
            wheels=self._wheels.report(),
            deskewing=frame.scan.deskewing,
            map_origin=origin,
            epoch=self._mapper.epoch,
            step=step,
        )

    def _new_map(self, scan: Scan, frame: Frame, verdict: Verdict) -> list[Estimate]:
        """It begins at the heading that the gyro has kept, and inherits all the uncertainty.

        Start-up is not needed if the IMU still knows the velocity, and no scan has contradicted it.
        """
        coasted, estimate = self._estimator.belief, self._estimate(frame, verdict)
        position = likeliest_position(coasted, self._estimator.last_seen)
        estimate = estimate.moved_to(rigid(coasted.state.rotation, position + estimate.map_origin))
        warm = coasted.sigmas()[VELOCITY].max() < 2 * ROUGH_SPEED and self._monitor.blind
        self._drift = Drift(estimate.pose_covariance + 8 * coasted.pose_covariance())  # its errors have long tails
        self._last = estimate.held_at(self._last.time if self._last else -math.inf)
        self._mapping = False
        self._mapper.renew()
        return self._begin_map(continued(coasted), [scan]) if warm else self._start(scan)
