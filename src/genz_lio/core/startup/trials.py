"""Solves for the velocity and gravity at the first scan by trial runs of the filter over the first scans."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Estimate, Scan
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.startup.guesses import (
    STEADY_ACCELERATION,
    UNKNOWN_ACCELERATION,
    at_rest,
    first_guess,
    guessed,
    levelling,
    slowly_turning,
    under_way,
)
from genz_lio.core.startup.voting import voted_velocity
from genz_lio.core.state import GRAVITY, STANDARD_GRAVITY, VELOCITY, Belief, State

Trial = Callable[[Config, Belief, Sequence[Scan]], Estimate]  # runs the scans on a new map; gives the last estimate

UNKNOWN_SPEED, ROUGH_SPEED = 5.0, 0.3  # m/s: standard deviations with no guess, and of a vote's or a pair's
ROUNDS, SETTLED = 4, 0.15  # trials are repeated until the velocity changes by less, m/s
SLOW, RESTING = 0.8, 0.1  # m/s under which a pair's velocity, and that from all the scans, may really be zero
COARSE_ROOTS_PER_SCALE, COARSEST = 0.2, 3.0  # an open scene allows the larger voxels that a fast start needs


def _coarse(config: Config, scan: Scan) -> Config:
    ranges = np.linalg.norm(scan.points, axis=1)
    scale = float(np.percentile(ranges[np.isfinite(ranges) & (ranges > 0)], 75))
    factor = min(max(COARSE_ROOTS_PER_SCALE * scale / config.map.root_size, 1.0), COARSEST)
    coarse = {
        "map.root_size": min(config.map.root_size * factor, 10),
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


class Solver:
    """States are at the end of the first scan, in the IMU's frame at that time."""

    def __init__(self, scans: Sequence[Scan], imu: ImuBuffer, config: Config, trial: Trial) -> None:
        self._scans, self._imu, self._config, self._trial, self._time = scans, imu, config, trial, scans[0].end
        self._steps = imu.steps(self._time, max(scans[-1].end, self._time + 0.05))
        self._guess, self._steady = first_guess(self._steps)
        self._gravity_sigma = STEADY_ACCELERATION if self._steady else UNKNOWN_ACCELERATION

    def solve(self) -> Belief:
        if len(self._scans) == 1:
            return guessed(self._time, self._guess, UNKNOWN_SPEED, self._gravity_sigma)
        voted = self._vote()
        velocity, sigma = (voted, ROUGH_SPEED) if voted is not None else self._pair()
        slow = self._steady and bool(np.linalg.norm(velocity) < max(SLOW, sigma))
        start = self._guess if slow else under_way(self._guess, velocity, self._steps)
        state, fit = self._window(start, ROUGH_SPEED if slow else min(max(sigma, ROUGH_SPEED), 1.0))
        if self._steady and not slow and voted is None:  # in a sparse scene a pair's velocity may have wandered
            still, still_fit = self._window(self._guess, ROUGH_SPEED)
            if _contradictions(still_fit) <= 1.5 * _contradictions(fit):
                state, fit, slow = still, still_fit, True
        sigma = _sigma(fit.belief, VELOCITY)
        if slow and np.linalg.norm(state.velocity) < RESTING + 3 * sigma:
            resting = at_rest(self._time, self._steps)
            if fit.statistics.degenerate_directions or not slowly_turning(self._steps, fit.belief):
                return resting
        return guessed(self._time, state, 2 * sigma, min(2 * _sigma(fit.belief, GRAVITY), self._gravity_sigma))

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

    def _pair(self) -> tuple[np.ndarray, float]:
        """The velocity and its deviation from the first two scans, which a wrong velocity skews alike."""
        prior = guessed(self._time, self._guess, UNKNOWN_SPEED, STEADY_ACCELERATION)
        state, fit = self._refined(prior, self._scans[:2], _coarse(self._config, self._scans[0]))
        return state.velocity, _sigma(fit.belief, VELOCITY)

    def _window(self, start: State, sigma: float) -> tuple[State, Estimate]:
        turning = float(np.linalg.norm(start.gravity - self._guess.gravity))
        prior = guessed(self._time, start, sigma, max(self._gravity_sigma, turning / 4))
        return self._refined(prior, self._scans, self._config)

    def _refined(self, prior: Belief, scans: Sequence[Scan], config: Config) -> tuple[State, Estimate]:
        """Each trial deskews the first scan with the last one's velocity, and the prior's pull is then put back."""
        state = prior.state
        for _ in range(ROUNDS):
            start = replace(prior.state, velocity=state.velocity)
            fit = self._trial(config, replace(prior, state=start), scans)
            state = self._traced_back(start, fit.belief)
            pull = fit.belief.covariance[VELOCITY, VELOCITY] / _sigma(prior, VELOCITY) ** 2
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
