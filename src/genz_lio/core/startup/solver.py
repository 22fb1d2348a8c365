"""Solves for the velocity, gravity and the time offset at the first scan.

The filter is the solver. A trial runs it over the first scans from a prior, its last state is traced back to the first
scan, and that is the next trial's first guess. A wrong velocity smears the planes across it, so of the solutions from
several seeds, the one with the sharpest map is right.
"""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.belief import Belief
from genz_lio.core.calibration.rig import OFFSET_SIGMA
from genz_lio.core.data import Scan
from genz_lio.core.inertial.buffer import ImuBuffer, ImuSteps
from genz_lio.core.inertial.propagation import integrate, state_before
from genz_lio.core.map.coarseness import coarser
from genz_lio.core.startup.guesses import at_rest, first_guess, guessed, levelling, under_way
from genz_lio.core.startup.trial import trial
from genz_lio.core.startup.voting import SURROUNDINGS, Vote, voted_velocity
from genz_lio.core.state import GRAVITY, STANDARD_GRAVITY, TIME_OFFSET, VELOCITY, State, by_part

UNKNOWN_SPEED, ROUGH_SPEED = 5.0, 0.3  # m/s: standard deviations with no guess, and of a seed
ROUNDS = 8  # of trials from one seed, at most; most settle in two
SHARP = 0.02  # m within which one scan's planes fix every direction
CLEARLY = 2.0  # times as sharp a quite different solution replaces that of a likelier seed
REACH, SEEDS = 3.0, 9  # m/s from the likeliest seed within which others are tried; and how many along a corridor
ROOT_PER_SCALE, COARSEST = 0.25, 3.0  # an open scene allows the larger voxels that a fast start needs


class Solution(NamedTuple):
    first: State  # at the end of the first scan, in the IMU's frame at that time
    last: Belief  # of the last trial, in that frame too
    information: np.ndarray  # 3x3, 1/m²: what the planes of one of the later scans give on the position

    @property
    def sharpness(self) -> float:
        """Planes that lean by chance give a blurred direction some information, so less than SHARP's counts little."""
        return float(np.linalg.det(self.information + np.eye(3) / SHARP**2))

    @property
    def sharp(self) -> bool:
        return bool(np.linalg.eigvalsh(self.information)[0] > SHARP**-2)

    @property
    def slow(self) -> bool:
        """Whether the velocity may really be zero."""
        return bool(np.linalg.norm(self.first.velocity) < 3 * self.last.sigmas()[VELOCITY].max() + ROUGH_SPEED / 3)


class Solver:
    def __init__(self, scans: Sequence[Scan], imu: ImuBuffer, config: Config) -> None:
        self._scans, self._imu = scans, imu
        self._config = config.updated({"tracking.cross_check": False})
        self._time = scans[0].end
        self._guess = first_guess(self._steps(0.0))

    def solve(self) -> Belief:
        """The first belief, in the IMU's frame. Its covariance says how good it is."""
        if len(self._scans) == 1:
            return guessed(self._time, self._guess.state, UNKNOWN_SPEED, self._guess.gravity_sigma)
        vote = self._vote()
        seed = self._seed(vote)
        best = self._solved(seed)
        if self._guess.steady and not best.sharp and 0 < np.linalg.norm(seed) < SURROUNDINGS:
            best = self._solved(np.zeros(3))  # a scan pattern that does not repeat casts slow votes even at rest
        return self._belief(seed, best if best.sharp else self._sharper(best, vote))

    def solve_roughly(self, velocity: np.ndarray | None) -> Belief:
        """Likewise by one trial, from a velocity in the IMU's frame if one is known."""
        seed = self._seed(self._vote()) if velocity is None else velocity
        return self._belief(seed, self._solved(seed, rounds=1))

    def _belief(self, seed: np.ndarray, best: Solution) -> Belief:
        """The trials' deviations are doubled, since their map is built on the velocity that they are to find."""
        # One passer-by can drag the trials along a tunnel, so it takes sharp planes to deny a seed of rest.
        if self._guess.steady and (best.slow or not (best.sharp or seed.any())):
            return at_rest(self._time, self._steps(0.0))
        gravity_sigma = min(2 * best.last.sigmas()[GRAVITY].max(), self._guess.gravity_sigma)
        belief = guessed(self._time + best.first.time_offset, best.first, 0.0, gravity_sigma)
        return belief.widened_by(VELOCITY, 2**2 * best.last.covariance[VELOCITY, VELOCITY])

    def _steps(self, offset: float) -> ImuSteps:
        """From the end of the first scan to that of the last, or over the first one if it is alone."""
        start, end = self._time + offset, self._scans[-1].end + offset
        return self._imu.steps(start, end) if len(self._scans) > 1 else self._imu.steps(start - 0.5, end)

    def _vote(self) -> Vote:
        """In a turn, a first vote shows how much of the IMU's mean reading is not gravity, and a second follows."""
        state = self._guess.state
        for _ in range(2):
            level = levelling(-state.gravity)
            velocity, clear = voted_velocity(self._scans, State(rotation=level), self._imu, self._config)
            before, state = state, under_way(self._guess.state, velocity @ level, self._steps(0.0))
            if not clear or np.linalg.norm(state.gravity - before.gravity) < ROUGH_SPEED:
                break
        return Vote(state.velocity, clear)

    def _seed(self, vote: Vote) -> np.ndarray:
        return vote.velocity if vote.clear else self._paired_seed()

    def _paired_seed(self) -> np.ndarray:
        """From the first two scans, which a wrong velocity skews alike. It is zero unless they clearly show motion."""
        ranges = np.linalg.norm(self._scans[0].points, axis=1)
        root_size = ROOT_PER_SCALE * float(np.median(ranges[np.isfinite(ranges) & (ranges > 0)]))
        factor = min(max(root_size / self._config.map.root_size, 1.0), COARSEST)
        config = coarser(self._config, factor)
        loosened = {
            "map.planarity": min(config.map.planarity * factor**2, 1),
            "update.lambda_po": config.update.lambda_po / factor**2,
        }
        paired = self._solved(np.zeros(3), UNKNOWN_SPEED, self._scans[:2], config.updated(loosened))
        return np.zeros(3) if paired.slow else paired.first.velocity

    def _sharper(self, blurred: Solution, vote: Vote) -> Solution:
        """A trial finds only a velocity near its own, so this tries others."""
        seeds = [self._paired_seed() if vote.clear else vote.velocity]
        values, directions = np.linalg.eigh(blurred.information)
        if values[1] > SHARP**-2:  # as along a street, only one direction is blurred
            along, velocity = directions[:, 0], blurred.first.velocity
            seeds += [velocity + along * (speed - along @ velocity) for speed in np.linspace(-REACH, REACH, SEEDS)]
            # That bears a clear vote out. A seed far from it may be the traffic's, whose map is sharp too.
            seeds = [seed for seed in seeds if not vote.clear or np.linalg.norm(seed - vote.velocity) < REACH]
        found = max((self._solved(seed, rounds=1) for seed in seeds), key=lambda item: item.sharpness, default=blurred)
        settled = self._solved(found.first.velocity)  # the best of many trials may be so by chance
        rival = np.linalg.norm(settled.first.velocity - blurred.first.velocity) > 3 * ROUGH_SPEED
        return settled if settled.sharpness > (CLEARLY if rival else 1) * blurred.sharpness else blurred

    def _solved(
        self,
        seed: np.ndarray,
        sigma: float = ROUGH_SPEED,
        scans: Sequence[Scan] = (),
        config: Config | None = None,
        rounds: int = ROUNDS,
    ) -> Solution:
        """Each trial deskews the first scan by the last one's result, and moves the velocity by about `sigma`.

        That only damps the steps. The seed may be quite wrong, so it pulls as weakly as an unknown speed does.
        """
        state = State(velocity=seed)
        for _ in range(rounds):
            prior = self._prior(seed, sigma, state)
            frames = trial(config or self._config, self._imu, prior, scans or self._scans)
            last = frames[-1].belief
            pull = last.covariance[VELOCITY, VELOCITY] @ (seed - state.velocity) / UNKNOWN_SPEED**2
            before, state = state, self._traced_back(prior, last)
            state = replace(state, velocity=state.velocity + pull)
            moved = np.linalg.norm(state.velocity - before.velocity) / ROUGH_SPEED
            if max(moved, abs(state.time_offset - before.time_offset) / OFFSET_SIGMA) < 0.5:
                break
        later = frames[len(frames) // 2 :]
        return Solution(state, last, np.mean([frame.localisability.plane_information for frame in later], axis=0))

    def _prior(self, seed: np.ndarray, sigma: float, state: State) -> Belief:
        """About the velocity and the offset of `state`. The harder the rig turns, the less certain is gravity."""
        steps = self._steps(state.time_offset)
        still = first_guess(steps).state
        gravity = under_way(still, seed, steps).gravity
        gravity_sigma = max(self._guess.gravity_sigma, float(np.linalg.norm(gravity - still.gravity)) / 4)
        first = State(velocity=state.velocity, gravity=gravity, extra=state.extra)
        return guessed(self._time + state.time_offset, first, sigma, gravity_sigma)

    def _traced_back(self, prior: Belief, last: Belief) -> State:
        """The first state from which the IMU leads to the last position. The map hangs on the first scan's middle."""
        offset = last.state.time_offset
        steps = self._imu.steps(min(self._time + offset, last.time - 1e-6), last.time)
        first = state_before(last.state, steps)
        drifted, _ = integrate(replace(first, position=np.zeros(3), velocity=np.zeros(3)), steps)
        lag = (self._time - self._scans[0].start) / 2 if self._config.update.bending else 0.0
        way = last.state.position - drifted.position + lag * prior.state.velocity
        velocity = way / (np.ptp(steps.times) + lag)
        gravity = first.gravity * STANDARD_GRAVITY / np.linalg.norm(first.gravity)
        extra = by_part((TIME_OFFSET, offset))
        return State(velocity=velocity @ first.rotation, gravity=gravity @ first.rotation, extra=extra)
