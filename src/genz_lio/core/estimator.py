"""One scan's step, as in the paper's system figure."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.core.aiding.lift import Lift, alighted
from genz_lio.core.aiding.wheels import Wheels
from genz_lio.core.belief import Belief
from genz_lio.core.calibration import elevation, rig
from genz_lio.core.data import Scan, Statistics
from genz_lio.core.inertial.buffer import ImuBuffer, ImuSteps
from genz_lio.core.inertial.process_noise import ProcessNoise
from genz_lio.core.inertial.propagation import Noise, Prediction, added_covariance, predict, state_before
from genz_lio.core.mapping import Mapper, Preprocessed
from genz_lio.core.monitor.evidence import Evidence
from genz_lio.core.state import ELEVATION, LIDAR_ROTATION, POSE, ROTATION, by_part
from genz_lio.core.update.degeneracy import UNLOCALISED, Localisability
from genz_lio.core.update.iterated import Correction, iterated_update
from genz_lio.core.update.separation import BIAS_STEP, TOLERANCES, Conflict, SeparationTest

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
    inherited: np.ndarray = np.zeros((6, 6))  # a covariance of the pose that the map takes on, and the filter loses


class Estimator:
    """For each scan after the first: `step`, which gives a frame, and then `adopt` and `map` on that frame."""

    belief: Belief  # set by `begin`

    def __init__(self, config: Config, imu: ImuBuffer, mapper: Mapper, wheels: Wheels) -> None:
        self._config, self._imu, self._mapper, self._wheels = config, imu, mapper, wheels
        self._noise = ProcessNoise(config.imu, rig.walks(config.calibration) + elevation.walks(config.map))
        self._separation = SeparationTest()
        self._lift = Lift()

    def begin(self, first: Belief, scan: Scan) -> Frame:
        """The frame of the scan that defines the map, at whose end the belief is `first`."""
        steps = self._imu.steps(min(scan.start, first.time - LEAST_STEP), first.time)
        prediction = predict(state_before(first.state, steps), steps)
        preprocessed = self._mapper.preprocess(scan, first, prediction, steps.skewed)
        self.belief = rig.anchored(first, preprocessed.sweep)
        self._wheels.begin_map()
        return Frame(self.belief, first, prediction, preprocessed, preprocessed.statistics, Evidence(first.time))

    def step(self, scan: Scan, usual_ratio: float = 0.0) -> Frame:
        """Propagates to the scan's end, deskews and voxelizes it, and updates by its matches in the map.

        If the inlier ratio falls below the `usual_ratio`, the update is tried again with less trust in the gyro.
        """
        steps = self._imu.steps(self.belief.time, self._time_of(scan))
        prediction = predict(self.belief.state, steps, self._mapper.curvature(self.belief.state))
        prior, noise = self._propagate(steps, prediction)
        preprocessed = self._mapper.preprocess(scan, prior, prediction, steps.skewed)
        correction = self._update(prior, preprocessed, steps)
        if correction.statistics.agreement < usual_ratio - CLEAR_CHANGE:
            retried = self._update(prior.widened(KNOCK), preprocessed, steps)
            restored = retried.statistics.agreement > usual_ratio - CLEAR_CHANGE
            correction = retried if restored and retried.fit > correction.fit + CLEAR_CHANGE else correction
        conflict = None
        if self._config.tracking.cross_check and not self._lift.riding:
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
        return Frame(posterior, prior, prediction, preprocessed, statistics, evidence, localisability, conflict)

    def adopt(self, frame: Frame, accept: bool, insert: bool) -> Frame:
        """Goes on from the frame's update, or from its prior if that is not to be accepted, with the wheels' help."""
        belief, inherited = frame.prior, np.zeros((6, 6))
        if insert:  # a scan that is not fit for the map says nothing of the IMU's noise
            self._noise.adapt(frame.prior, frame.belief)
        if accept:
            belief = self._separation.reopened(frame.belief, frame.conflict)
        else:
            self._separation = SeparationTest()
        if frame.conflict:  # a step of the accelerometer's bias would pass for an error of the elevation
            belief = belief.without_learning(ELEVATION, frame.conflict.coast)
            separation = belief.state.world_side() @ frame.conflict.separation[POSE]
            inherited += np.outer(separation, separation)
        if not self._lift.riding:
            scatter = frame.localisability.trusted if accept else None
            belief = self._wheels.fused(self.belief, frame.prediction, belief, scatter)
            inherited += self._wheels.drift
        elif accept and self._lift.arrived(belief):
            belief, inherited[2, 2] = alighted(belief)
            self._lift = Lift()
            self._mapper.renew()
        if self._config.tracking.cross_check:
            self._lift.observe(belief, frame.statistics.scale, frame.localisability)
        self.belief = rig.retimed(belief, frame.prediction.state)
        self._imu.forget_before(belief.time - IMU_MEMORY)
        return frame._replace(belief=belief, inherited=inherited)

    def map(self, frame: Frame, insert: bool) -> Frame:
        """Gives the frame with its clouds as its belief deskews them. An empty map takes them without `insert`."""
        scan = self._mapper.update(frame.scan, frame.belief, frame.statistics, insert or not len(self._mapper.map))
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

    def _time_of(self, scan: Scan) -> float:
        """The scan's end on the IMU's clock, or as near to it as the samples reach."""
        time = min(scan.end + self.belief.state.time_offset, max(scan.end, self._imu.newest))
        return max(time, self.belief.time + min(self._mapper.interval(scan) / 2, LEAST_STEP))

    def _propagate(self, steps: ImuSteps, prediction: Prediction) -> tuple[Belief, Noise]:
        """The prior; and the process noise that the samples alone suggest, whatever the filter has adapted to."""
        self._noise.measure(self._imu, steps)
        noise = self._noise.expected(steps, self.belief.state)
        added = added_covariance(prediction, self._noise.adapted(noise))
        belief = self._lift.widened(self.belief, prediction)
        prior = belief.propagated(float(steps.times[-1]), prediction.state, prediction.transition, added)
        return prior, noise

    def _update(self, prior: Belief, scan: Preprocessed, steps: ImuSteps) -> Correction:
        """In gentle turns the map's errors outweigh what the motion shows of the extrinsic's rotation."""
        correction = iterated_update(prior, self._mapper.matcher(scan), self._config.update, steps.skewed)
        if scan.sweep.turning:
            return correction
        return correction._replace(posterior=correction.posterior.without_learning(LIDAR_ROTATION, prior))
