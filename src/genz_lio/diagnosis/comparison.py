"""Compares the motion that the scans of a stretch show with the IMU's."""

from __future__ import annotations

import math
from typing import NamedTuple, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.estimator import Frame
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import state_before
from genz_lio.core.monitor.monitor import SUSPECT_DROP
from genz_lio.core.startup.first_belief import enough
from genz_lio.core.startup.guesses import guessed, levelling
from genz_lio.core.startup.solver import Solver
from genz_lio.core.startup.trial import trial
from genz_lio.core.state import POSITION, ROTATION, STANDARD_GRAVITY, TIME_OFFSET, State
from genz_lio.diagnosis.stretch import Stretch

LEVER = 3.0  # m at which a turn counts as a distance
LEAST_SEPARATION = 0.002  # m, under which runs differ by chance
ALIKE = 0.8  # the least correlation of two series of turns
NEAREST_POINT = 0.05  # of a match on a plane, which one to a nearest point is worth


class Comparison(NamedTuple):
    separation: float  # m rms, of the scans' poses from the IMU's own path
    matched: float  # the share of the points that found a match, each by its worth
    consistent: bool  # the scans agree with the map and with the IMU
    upside_down: bool  # the LiDAR
    offset: float  # s that had to be added to the scans' times
    offset_sigma: float

    @property
    def misfit(self) -> float:
        """A logarithm. A wrong reading parts the scans from the IMU, or the filter gives way and smears the map."""
        return math.log(self.separation + LEAST_SEPARATION) - 2 * math.log(self.matched)


def separation(frames: Sequence[Frame], imu: ImuBuffer) -> float:
    """The IMU's path leads back from the last state. What another velocity and gravity would explain is taken off."""
    beliefs = [frame.belief for frame in reversed(frames)]
    state, apart = beliefs[0].state, []
    for later, earlier in zip(beliefs, beliefs[1:]):
        state = state_before(state, imu.steps(earlier.time, later.time))
        apart.append(earlier.state.minus(state))
    parabola = np.vander([beliefs[0].time - belief.time for belief in beliefs[1:]], 3)
    shifts, turns = np.array(apart)[:, POSITION], np.array(apart)[:, ROTATION]
    shifts = shifts - parabola @ np.linalg.lstsq(parabola, shifts, rcond=None)[0]
    return math.sqrt(shifts.var(axis=0).sum() + LEVER**2 * turns.var(axis=0).sum())


def gyro_factor(stretch: Stretch, config: Config) -> float:
    """What takes the gyro's turns to those of a run without the IMU. It is 1 unless the two are alike."""
    level = State(rotation=levelling(stretch.readings[:, 3:].mean(axis=0)))
    absent = ImuBuffer([stretch.scans[0].start - 1], [(0, 0, 0, *level.rotation[2] * STANDARD_GRAVITY)])
    beliefs = [
        frame.belief for frame in trial(config, absent, guessed(stretch.scans[0].end, level, 1, 0), stretch.scans)
    ]
    seen = np.cumsum(
        [later.state.minus(earlier.state)[ROTATION] for earlier, later in zip(beliefs, beliefs[1:])], axis=0
    )
    turned = np.cumsum(stretch.readings[:, :3] * np.gradient(stretch.times)[:, None], axis=0)
    felt = turned[np.minimum(stretch.times.searchsorted([belief.time for belief in beliefs[1:]]), len(turned) - 1)]
    felt, seen = ((turns - turns.mean(axis=0)).ravel() for turns in (felt[2:] - felt[:-2], seen[2:] - seen[:-2]))
    alike = felt @ seen > ALIKE * np.linalg.norm(felt) * np.linalg.norm(seen)
    return float(felt @ seen / (felt @ felt)) if alike else 1.0


def compare(stretch: Stretch, config: Config, velocity: np.ndarray | None) -> Comparison:
    """By a run of the estimator. `velocity` is that at the first scan in the IMU's frame, if it is known."""
    imu, scans = stretch.buffer(), stretch.scans
    count = next((count for count in range(2, len(scans)) if enough(scans[:count], imu, config)), len(scans))
    first = Solver(scans[:count], imu, config).solve_roughly(velocity)
    frames = trial(config.updated({"tracking.cross_check": True}), imu, first, scans)
    mapped = frames[len(frames) // 4 :]  # the first ones find little in a sparse map, however they are read
    matches = sum(frame.statistics.plane_matches + NEAREST_POINT * frame.statistics.point_matches for frame in mapped)
    matched = (matches + 1) / (sum(frame.statistics.voxel_points for frame in mapped) + 1)
    fitting = np.mean([frame.statistics.agreement for frame in mapped]) > 1 - SUSPECT_DROP
    consistent = bool(fitting and not any(frame.conflict for frame in mapped))
    last = frames[-1].belief
    offset_sigma = float(last.sigmas()[TIME_OFFSET.start])
    upside_down = bool(last.state.gravity @ frames[-1].scan.sweep.map_from_lidar(last.state)[:3, 2] > 0)
    return Comparison(separation(frames, imu), matched, consistent, upside_down, last.state.time_offset, offset_sigma)
