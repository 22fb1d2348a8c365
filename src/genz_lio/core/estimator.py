"""One scan's step, as in the paper's system figure."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.core.aiding.lift import Lift, alighted
from genz_lio.core.aiding.wheels import Wheels
from genz_lio.core.belief import Belief
from genz_lio.core.calibration import elevation, rig
from genz_lio.core.data import NO_CLOUDS, Scan, Statistics
from genz_lio.core.inertial import motion_model
from genz_lio.core.inertial.buffer import ImuBuffer, ImuSteps
from genz_lio.core.inertial.process_noise import ProcessNoise
from genz_lio.core.inertial.propagation import Noise, Prediction, added_covariance, predict, state_before
from genz_lio.core.mapping import Mapper, Preprocessed
from genz_lio.core.monitor.evidence import Evidence
from genz_lio.core.monitor.monitor import LONGEST_UNMAPPED
from genz_lio.core.state import ELEVATION, LIDAR_ROTATION, POSE, POSITION, ROTATION, by_part
from genz_lio.core.update.degeneracy import UNLOCALISED, Localisability
from genz_lio.core.update.iterated import Correction, iterated_update
from genz_lio.core.update.reacquisition import candidates, found_again, likeliest_position
from genz_lio.core.update.separation import BIAS_STEP, TOLERANCES, Conflict, SeparationTest
from genz_lio.geometry import apply

LEAST_STEP = 1e-3  # s between poses
# Added to the prior for a second try. The position stays as certain as the IMU makes it, since wider gates would let a
# mirror's image in.
KNOCK = by_part((ROTATION, 0.02))
CLEAR_CHANGE = 0.1  # of the inlier ratio, or of the fit
IMU_MEMORY = 1.0  # s of samples that are kept behind the last pose


class Frame(NamedTuple):
    """What one scan came to, in the map's frame."""

    belief: Belief
    prior: Belief
    prediction: Prediction
    scan: Preprocessed
    statistics: Statistics
    evidence: Evidence
    localisability: Localisability = UNLOCALISED
    conflict: Conflict | None = None
    modelled: bool = False  # the motion model stood in for the IMU, so the beliefs are in its terms
    searched: bool = False  # track was lost before it
    inherited: np.ndarray = np.zeros((6, 6))  # a covariance of the pose that the map takes on, and the filter loses


class Estimator:
    """For each scan after the first: `step`, which gives a frame, and then `adopt` and `map` on that frame."""

    # These are set by `begin`.
    belief: Belief
    last_seen: np.ndarray  # the last position that a scan or the wheels bore out
    _mapped_at: float  # s

    def __init__(self, config: Config, imu: ImuBuffer, mapper: Mapper, wheels: Wheels) -> None:
        self._config, self._imu, self._mapper, self._wheels = config, imu, mapper, wheels
        self._noise = ProcessNoise(config.imu, rig.walks(config.calibration) + elevation.walks(config.map))
        self._separation = SeparationTest()
        self._lift = Lift()
        self.angular_velocity = np.zeros(3)  # rad/s at the belief's time, in the IMU's frame

    def begin(self, first: Belief, scan: Scan) -> Frame:
        """The frame of the scan that defines the map, at whose end the belief is `first`."""
        steps = self._imu.steps(min(scan.start, first.time - LEAST_STEP), first.time)
        prediction = predict(state_before(first.state, steps), steps)
        preprocessed = self._mapper.preprocess(scan, first, prediction, steps.skewed)
        self.belief = rig.anchored(first, preprocessed.sweep)
        self.last_seen, self._mapped_at = first.state.position, first.time
        self.angular_velocity = first.state.angular_velocity(self._imu.gyro_at(first.time))
        self._wheels.begin_map()
        return Frame(self.belief, first, prediction, preprocessed, preprocessed.statistics, Evidence(first.time))

    def step(self, scan: Scan, usual_ratio: float = 0.0, lost: bool = False) -> Frame:
        """Propagates to the scan's end, deskews and voxelizes it, and updates by its matches in the map.

        If the inlier ratio falls below the `usual_ratio`, the update is tried again with less trust in the gyro.
        While track is `lost`, the scan's place is first searched for.
        """
        steps = self._imu.steps(self.belief.time, self.time_of(scan))
        steps, prediction, prior, noise = (
            self._modelled(steps, self.angular_velocity) if steps.unmeasured else self._propagated(steps)
        )
        preprocessed = self._mapper.preprocess(scan, prior, prediction, steps.skewed)
        if lost:
            prior, preprocessed = self._searched(prior, preprocessed, steps)
        correction = self._update(prior, preprocessed, steps)
        if steps.unmeasured and not lost:
            for rate in motion_model.other_rates(self.angular_velocity, self.belief.state.rotation[2]):
                other = self._modelled(steps, rate)[2]
                if (retried := self._update(other, preprocessed, steps)).fit >= correction.fit:
                    prior, correction = other, retried
        elif correction.statistics.agreement < usual_ratio - CLEAR_CHANGE:
            retried = self._update(prior.widened(KNOCK), preprocessed, steps)
            restored = retried.statistics.agreement > usual_ratio - CLEAR_CHANGE
            correction = retried if restored and retried.fit > correction.fit + CLEAR_CHANGE else correction
        conflict = None
        if self._config.tracking.cross_check and not (self._lift.riding or steps.unmeasured or lost):
            added = added_covariance(prediction, noise)
            conflict = self._separation.test(self.belief, prediction, added, correction.posterior)
        if conflict and not steps.skewed and self._lift.explains(conflict, self._imu):
            prior = self._lift.board(conflict)
            correction = self._update(prior, preprocessed, steps)
            conflict = None
        posterior, statistics, localisability, overlap, _ = correction
        evidence = Evidence(
            time=posterior.time,
            returns=statistics.points,
            matches=statistics.plane_matches + statistics.point_matches,
            inlier_ratio=statistics.agreement,
            overlap=overlap,
            plane_information=localisability.plane_information,
            point_information=localisability.point_information,
            speed=math.hypot(*posterior.state.velocity),
            velocity_correction=posterior.state.velocity - prior.state.velocity,
            conflict=conflict is not None,
            imu_saturated=steps.clipped,
            imu_missing=steps.interrupted,
            in_lift=self._lift.riding,
            on_wheels=self._wheels.carrying,
            support=localisability.support,
        )
        return Frame(
            posterior,
            prior,
            prediction,
            preprocessed,
            statistics,
            evidence,
            localisability,
            conflict,
            steps.unmeasured,
            lost,
        )

    def adopt(self, frame: Frame, accept: bool, insert: bool) -> Frame:
        """Goes on from the frame's update, or from its prior if that is not to be accepted, with the wheels' help."""
        belief, inherited = frame.prior, np.zeros((6, 6))
        if insert and not frame.modelled:  # a scan that is not fit for the map says nothing of the IMU's noise
            self._noise.adapt(frame.prior, frame.belief)
        if accept:
            belief = self._separation.reopened(frame.belief, frame.conflict)
        if frame.modelled or not accept:
            self._separation = SeparationTest()
        if accept and frame.searched:  # a like place may have been taken for the true one
            leap = belief.state.position - likeliest_position(self.belief, self.last_seen)
            inherited[POSITION, POSITION] += np.outer(leap, leap) / 4
        if frame.conflict:  # a step of the accelerometer's bias would pass for an error of the elevation
            belief = belief.without_learning(ELEVATION, frame.conflict.coast)
            separation = belief.state.world_side() @ frame.conflict.separation[POSE]
            inherited += np.outer(separation, separation)
        if not self._lift.riding:
            scatter = frame.localisability.trusted if accept else None
            belief = self._wheels.fused(self.belief, frame.prediction, belief, scatter)
            inherited += self._wheels.drift
        elif accept and not frame.modelled and self._lift.arrived(belief):
            belief, inherited[2, 2] = alighted(belief)
            self._lift = Lift()
            self._mapper.renew()
        if self._config.tracking.cross_check:
            self._lift.observe(belief, frame.statistics.scale, frame.localisability)
        if frame.modelled:
            inherited += motion_model.strayed(frame.statistics, frame.evidence.overlap, belief.time - self.belief.time)
            self.belief, self.angular_velocity = motion_model.with_imu(belief, self.belief)
        else:
            self.belief = rig.retimed(belief, frame.prediction.state)
            self.angular_velocity = belief.state.angular_velocity(self._imu.gyro_at(belief.time))
        if accept or self._wheels.carrying:
            self.last_seen = belief.state.position
        if insert:
            if belief.time > self._mapped_at + LONGEST_UNMAPPED:  # after a coast, the scan may have fitted by chance
                inherited += frame.prior.pose_covariance()
            self._mapped_at = belief.time
        self._imu.forget_before(belief.time - IMU_MEMORY)
        return frame._replace(belief=belief, inherited=inherited)

    def map(self, frame: Frame, insert: bool, settled: bool = False) -> Frame:
        """Gives the frame with its clouds as its belief deskews them. An empty map takes them without `insert`.

        Unless the pose is `settled`, which is `tracking` and off probation, the next scan is a keyframe.
        """
        scan = self._mapper.update(frame.scan, frame.belief, frame.statistics, insert or not len(self._mapper.map))
        self._mapper.schedule(frame.scan, frame.belief.state, frame.localisability.trusted if settled else None)
        return frame._replace(scan=scan, statistics=frame.statistics._replace(map_voxels=len(self._mapper.map)))

    def unlearn(self) -> None:
        """Takes back the calibration, which misread scans have taught. The rest is as uncertain as after a conflict."""
        sigmas = rig.prior_sigmas(self._config.calibration)
        kept = np.diag(sigmas == 0).astype(float)
        state = replace(self.belief.state, extra=kept @ self.belief.state.extra)
        belief = self.belief.transformed(state, kept[: self.belief.size, : self.belief.size])
        self.belief = belief.widened(sigmas + BIAS_STEP + np.where(self.belief.sigmas() > 0, 2 * TOLERANCES, 0.0))
        self._separation = SeparationTest()
        self._mapper.last_end = -math.inf

    def time_of(self, scan: Scan) -> float:
        """The scan's end on the IMU's clock, or as near to it as the samples reach."""
        time = scan.end + self.belief.state.time_offset
        if self._imu.newest > scan.start:
            time = min(time, max(scan.end, self._imu.newest))
        return max(time, self.belief.time + min(self._mapper.interval(scan) / 2, LEAST_STEP))

    def _propagated(self, steps: ImuSteps) -> tuple[ImuSteps, Prediction, Belief, Noise]:
        """With the prior, and the noise that the samples alone suggest, whatever the filter has adapted to."""
        prediction = predict(self.belief.state, steps, self._mapper.curvature(self.belief.state))
        self._noise.measure(self._imu, steps)
        noise = self._noise.expected(steps, self.belief.state)
        added = added_covariance(prediction, self._noise.adapted(noise))
        belief = self._lift.widened(self.belief, prediction)
        prior = belief.propagated(float(steps.times[-1]), prediction.state, prediction.transition, added)
        return steps, prediction, prior, noise

    def _modelled(self, missing: ImuSteps, angular_velocity: np.ndarray) -> tuple[ImuSteps, Prediction, Belief, Noise]:
        steps, noise = motion_model.made_up(missing)
        belief = motion_model.without_imu(self.belief, angular_velocity, steps)
        prediction = predict(belief.state, steps)
        added = added_covariance(prediction, noise)
        prior = belief.propagated(float(steps.times[-1]), prediction.state, prediction.transition, added)
        return steps, prediction, prior, noise

    def _searched(self, prior: Belief, scan: Preprocessed, steps: ImuSteps) -> tuple[Belief, Preprocessed]:
        """The prior where the scan fits the map; or else the scan without its clouds, which matches nothing."""
        if len(scan.clouds.matches):
            rays = apply(scan.sweep.map_from_lidar(prior.state), scan.clouds.dense.points) - prior.state.position
            mapped = self._mapper.map.points()[:, :3] - self._mapper.map.origin
            positions = candidates(prior, rays, mapped, likeliest_position(prior, self.last_seen))
            if found := found_again(prior, positions, partial(self._update, scan=scan, steps=steps)):
                return found, scan
        return prior, scan._replace(clouds=NO_CLOUDS)

    def _update(self, prior: Belief, scan: Preprocessed, steps: ImuSteps) -> Correction:
        """In gentle turns the map's errors outweigh what the motion shows of the extrinsic's rotation."""
        correction = iterated_update(prior, self._mapper.matcher(scan), self._config.update, steps.skewed)
        if scan.sweep.turning:
            return correction
        return correction._replace(posterior=correction.posterior.without_learning(LIDAR_ROTATION, prior))
