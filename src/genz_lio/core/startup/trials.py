"""Solves for the velocity and gravity at the first scan by trial runs of the filter over the first scans."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable, NamedTuple, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Estimate, Scan
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.map.coarseness import LARGEST_ROOT
from genz_lio.core.startup.guesses import (
    STEADY_ACCELERATION,
    at_rest,
    first_guess,
    guessed,
    levelling,
    slowly_turning,
    under_way,
)
from genz_lio.core.startup.voting import BASELINES, voted_velocity
from genz_lio.core.state import GRAVITY, STANDARD_GRAVITY, VELOCITY, Belief, State
from genz_lio.core.update.degeneracy import CREEPING, FIRM


class Fit(NamedTuple):
    last: Estimate
    sharpness: float  # the mean `planar_information` of the later scans. A wrong velocity smears the planes across it.

    @property
    def sharp(self) -> bool:
        """Near rest it takes more, since whatever travels along is sharp then."""
        return self.sharpness > (FIRM if np.linalg.norm(self.last.velocity) < CREEPING else BLURRED) ** -2


Trial = Callable[[Config, Belief, Sequence[Scan]], Fit]  # runs the scans on a new map

UNKNOWN_SPEED, ROUGH_SPEED = 5.0, 0.3  # m/s: standard deviations with no guess, and of a vote's or a pair's
ROUNDS, SETTLED = 4, 0.15  # trials are repeated until the velocity changes by less, m/s
SLOW, RESTING = 0.8, 0.1  # m/s under which a pair's velocity, and that from all the scans, may really be zero
BLURRED, CLEARLY_SHARPER = 0.02, 2.0  # m of deviation from one scan's planes; and times the information
GREATEST_DRAG = 0.25  # of the speed
ELONGATED = 2.0  # times less certain the velocity is along a corridor than across it
SEARCH_STEP, SEARCH_STEPS = 0.75, 4  # m/s; and how many each way
UNFOUND_SPEED = 2.0  # m/s: the standard deviation if that search fails, which Health takes for a guess
COARSE_ROOTS_PER_SCALE, COARSEST = 0.2, 3.0  # an open scene allows the larger voxels that a fast start needs


def _coarse(config: Config, scan: Scan) -> Config:
    ranges = np.linalg.norm(scan.points, axis=1)
    scale = float(np.percentile(ranges[np.isfinite(ranges) & (ranges > 0)], 75))
    factor = min(max(COARSE_ROOTS_PER_SCALE * scale / config.map.root_size, 1.0), COARSEST)
    coarse = {
        "map.root_size": min(config.map.root_size * factor, LARGEST_ROOT),
        "map.planarity": min(config.map.planarity * factor**2, 1),
        "map.stored_points": 256,
        "update.lambda_po": config.update.lambda_po / factor**2,
        "update.max_iterations": 6,
    }
    return config.updated(coarse)


def _sigma(belief: Belief, part: slice) -> float:
    return float(belief.sigmas()[part].max())


def _contradictions(estimate: Estimate) -> float:
    """The points that miss the plane under them, or that seem to have moved."""
    statistics = estimate.statistics
    return statistics.plane_matches * (1 / max(statistics.agreement, 0.01) - 1) + estimate.clouds.sparse.suspect.sum()


def _blurred_along(fit: Fit) -> np.ndarray | None:
    """The one direction that a scene of planes has not fixed, if there is such a one."""
    statistics = fit.last.statistics
    variances, axes = np.linalg.eigh(fit.last.belief.covariance[VELOCITY, VELOCITY])
    blurred = not fit.sharp and statistics.plane_matches > statistics.point_matches
    return axes[:, 2] if blurred and variances[2] > ELONGATED**2 * variances[1] else None


class Solver:
    """States are at the end of the first scan, in the IMU's frame at that time."""

    def __init__(self, scans: Sequence[Scan], imu: ImuBuffer, config: Config, trial: Trial) -> None:
        self._scans, self._imu, self._config, self._trial, self._time = scans, imu, config, trial, scans[0].end
        self._steps = imu.steps(self._time, max(scans[-1].end, self._time + 0.05))
        self._guess, self._steady, self._gravity_sigma = first_guess(self._steps)

    def solve(self) -> Belief:
        if len(self._scans) == 1:
            return guessed(self._time, self._guess, UNKNOWN_SPEED, self._gravity_sigma)
        voted = self._vote()
        velocity, sigma = (voted, ROUGH_SPEED) if voted is not None else self._pair()
        slow = self._steady and bool(np.linalg.norm(velocity) < max(SLOW, sigma))
        start = self._guess if slow else under_way(self._guess, velocity, self._steps)
        state, fit = self._window(start, ROUGH_SPEED if slow else min(max(sigma, ROUGH_SPEED), 1.0))
        if voted is not None and not slow and self._strayed(start, state):
            return guessed(self._time, start, ROUGH_SPEED, self._gravity_sigma)
        if voted is not None and slow and not voted.any() and fit.sharpness < FIRM**-2:
            state = self._guess  # one passer-by can drag the trials along a tunnel
        if self._steady and not slow and voted is None:  # in a sparse scene a pair's velocity may have wandered
            still, still_fit = self._window(self._guess, ROUGH_SPEED)
            if _contradictions(still_fit.last) <= 1.5 * _contradictions(fit.last):
                state, fit, slow = still, still_fit, True
        along = _blurred_along(fit) if voted is None else None
        if along is not None and (sharper := self._search(state, along, fit.sharpness)):
            (state, fit), along = self._window(sharper, ROUGH_SPEED), None
        return self._belief(state, fit.last, slow, 0.0 if along is None else UNFOUND_SPEED)

    def _belief(self, state: State, fit: Estimate, slow: bool, least_sigma: float) -> Belief:
        sigma = _sigma(fit.belief, VELOCITY)
        if slow and np.linalg.norm(state.velocity) < RESTING + 3 * sigma:
            resting = at_rest(self._time, self._steps)
            if fit.statistics.degenerate_directions or not slowly_turning(self._steps, fit.belief):
                return resting
        gravity_sigma = min(2 * _sigma(fit.belief, GRAVITY), self._gravity_sigma)
        return guessed(self._time, state, max(2 * sigma, least_sigma), gravity_sigma)

    def _vote(self) -> np.ndarray | None:
        """In a turn, a first vote shows how much of the IMU's mean reading is not gravity, and a second follows."""
        state = self._guess
        for _ in range(2):
            level = levelling(-state.gravity)
            voted = voted_velocity(self._scans, State(rotation=level), self._imu, self._config)
            if voted is None:
                return None
            before, state = state, under_way(self._guess, voted @ level, self._steps)
            if np.linalg.norm(state.gravity - before.gravity) < ROUGH_SPEED:
                break
        return state.velocity

    def _search(self, state: State, along: np.ndarray, sharpness: float) -> State | None:
        """Along a corridor a trial finds only a velocity near its own. This gives one with a clearly sharper map."""
        best, found = CLEARLY_SHARPER * sharpness, None
        for speed in SEARCH_STEP * np.arange(-SEARCH_STEPS, SEARCH_STEPS + 1):
            start = replace(self._guess, velocity=state.velocity + along * (speed - along @ state.velocity))
            other = self._trial(self._config, guessed(self._time, start, ROUGH_SPEED, self._gravity_sigma), self._scans)
            if other.sharp and other.sharpness > best:
                best, found = other.sharpness, self._traced_back(start, other.last.belief).velocity
        return None if found is None else replace(self._guess, velocity=found)

    def _strayed(self, voted: State, fitted: State) -> bool:
        """Whether traffic has dragged the trials from the vote's mean velocity. A vote far off is just wrong."""
        half = (self._scans[-1].end - self._time) * float(np.mean(BASELINES)) / 2
        apart = fitted.velocity - voted.velocity + (fitted.gravity - voted.gravity) * half
        level = np.linalg.norm((levelling(-voted.gravity) @ apart)[:2])
        return bool(2 * ROUGH_SPEED < level < GREATEST_DRAG * np.linalg.norm(voted.velocity))

    def _pair(self) -> tuple[np.ndarray, float]:
        """The velocity and its deviation from the first two scans, which a wrong velocity skews alike."""
        prior = guessed(self._time, self._guess, UNKNOWN_SPEED, STEADY_ACCELERATION)
        state, fit = self._refined(prior, self._scans[:2], _coarse(self._config, self._scans[0]))
        return state.velocity, _sigma(fit.last.belief, VELOCITY)

    def _window(self, start: State, sigma: float) -> tuple[State, Fit]:
        turning = float(np.linalg.norm(start.gravity - self._guess.gravity))
        prior = guessed(self._time, start, sigma, max(self._gravity_sigma, turning / 4))
        return self._refined(prior, self._scans, self._config)

    def _refined(self, prior: Belief, scans: Sequence[Scan], config: Config) -> tuple[State, Fit]:
        """Each trial deskews the first scan with the last one's velocity, and the prior's pull is then put back."""
        state = prior.state
        for _ in range(ROUNDS):
            start = replace(prior.state, velocity=state.velocity)
            fit = self._trial(config, replace(prior, state=start), scans)
            state = self._traced_back(start, fit.last.belief)
            pull = fit.last.belief.covariance[VELOCITY, VELOCITY] / _sigma(prior, VELOCITY) ** 2
            state = replace(state, velocity=state.velocity + pull @ (prior.state.velocity - start.velocity))
            if np.linalg.norm(state.velocity - start.velocity) < SETTLED:
                break
        return state, fit

    def _traced_back(self, first: State, last: Belief) -> State:
        """The first state from which the IMU leads to the last position. The map hangs on the first scan's middle."""
        scan = self._scans[0]
        gravity = last.state.gravity * (STANDARD_GRAVITY / np.linalg.norm(last.state.gravity))
        still = replace(last.state, position=first.position, rotation=first.rotation, velocity=np.zeros(3))
        drifted, _ = integrate(still, self._imu.steps(self._time, last.time))
        lag = (scan.end - scan.start) / 2 * self._config.update.bending
        velocity = (last.state.position - drifted.position + lag * first.velocity) / (last.time - self._time + lag)
        return replace(first, velocity=velocity, gravity=gravity)
