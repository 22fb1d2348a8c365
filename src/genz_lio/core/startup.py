"""Solves for the velocity and gravity at the first scan, at rest or moving, by trial runs over the first scans."""

from __future__ import annotations

from dataclasses import replace
from typing import Callable, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.core.data import Scan
from genz_lio.core.inertial.buffer import ImuBuffer, ImuSteps
from genz_lio.core.inertial.propagation import integrate
from genz_lio.core.maths import so3
from genz_lio.core.state import GRAVITY, GYRO_BIAS, STANDARD_GRAVITY, VELOCITY, Belief, State
from genz_lio.geometry import level_alignment, rigid

Trial = Callable[[Config, Belief, Sequence[Scan]], Belief]  # runs the scans on a new map; gives the last belief
TRIAL_MEMORY = 60  # MB

GYRO_BIAS_SIGMA, ACCEL_BIAS_SIGMA = 0.01, 0.08  # rad/s and m/s²
UNKNOWN_SPEED = 5.0  # m/s
UNKNOWN_ACCELERATION, STEADY_ACCELERATION = 0.7, 0.1  # m/s²
STEADY_GYRO, STEADY_ACCEL = 0.03, 0.15  # an IMU that reads and varies less than this is not being accelerated
PAIR_ROUNDS, PAIR_SETTLED = 4, 0.1  # rounds on the first two scans, until the velocity changes by less, m/s
PAIR_SIGMA, PAIR_SLOW = 0.3, 0.8  # m/s: how well two scans give the velocity, and below which it may really be zero
RESTING_SPEED, RESTING_SPEED_SIGMA = 0.1, 0.03  # m/s
SLOW_TURN, RESTING_BIAS_SIGMA = 0.002, 5e-4  # rad/s
_NUDGE = np.array([0, 0, 1e-9])  # gives an all-zero reading a direction
WINDOW_ROUNDS, WINDOW_SETTLED = 4, 0.25  # likewise on all the first scans
GRAVITY_STRENGTH_SIGMA = 0.03  # m/s², over the Earth
COARSE_ROOTS_PER_SCALE, COARSEST = 0.2, 3.0  # an open scene allows the larger voxels that a fast start needs


def _belief(
    time: float, state: State, velocity_sigma: float, gravity_sigma: float, bias_sigma: float = GYRO_BIAS_SIGMA
) -> Belief:
    sigmas = 1e-4, 1e-5, velocity_sigma, bias_sigma, ACCEL_BIAS_SIGMA, gravity_sigma
    return Belief(time, state, np.diag(np.repeat(sigmas, 3) ** 2))


def _initial_state(first: State, time: float, last: Belief, imu: ImuBuffer) -> State:
    """The state at `time`, at the pose of `first`, from which the IMU leads to the last position."""
    gravity = last.state.gravity * (STANDARD_GRAVITY / np.linalg.norm(last.state.gravity))
    still = replace(last.state, position=first.position, rotation=first.rotation, velocity=np.zeros(3))
    drifted, _ = integrate(still, imu.steps(time, last.time))
    return replace(first, velocity=(last.state.position - drifted.position) / (last.time - time), gravity=gravity)


def _levelling(up: np.ndarray) -> np.ndarray:
    """The rotation that takes `up` to z, and the IMU's x axis (or z, if x is upright) over the world's x."""
    z = up / np.linalg.norm(up)
    ahead = np.eye(3)[0 if abs(z[0]) < 0.95 else 2]
    y = np.cross(z, ahead)
    y /= np.linalg.norm(y)
    return np.array((np.cross(y, z), y, z))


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


def _at_rest(time: float, steps: ImuSteps, fitted: Belief) -> Belief | None:
    """The belief that the mean readings give, unless the scans show the mean gyro reading to be a slow turn."""
    bias, force = steps.gyro.mean(axis=0), steps.accel.mean(axis=0) + _NUDGE
    if np.any(np.abs(bias - fitted.state.gyro_bias) > SLOW_TURN + 3 * np.diagonal(fitted.covariance)[GYRO_BIAS] ** 0.5):
        return None
    parts = [part.mean(axis=0) for part in np.array_split(steps.gyro, min(4, len(steps.gyro)))]
    sigma = max(float(np.std(parts, axis=0).max()), RESTING_BIAS_SIGMA)
    gravity = -STANDARD_GRAVITY * force / np.linalg.norm(force)
    state = State(gyro_bias=bias, accel_bias=np.clip(force + gravity, -0.5, 0.5), gravity=gravity)
    return _belief(time, state, RESTING_SPEED_SIGMA, STEADY_ACCELERATION, sigma)


def _first_guess(steps: ImuSteps) -> tuple[State, bool]:
    """A state with gravity against the mean specific force, and whether the IMU shows no acceleration."""
    _, motion = integrate(State(), steps)
    force = (motion.rotations[:-1] @ steps.accel[:, :, None])[:, :, 0]
    up = force.mean(axis=0) + _NUDGE
    turn_rate = np.linalg.norm(so3.log(motion.rotations[-1])) / (steps.times[-1] - steps.times[0])
    change = force[: len(force) // 2 + 1].mean(axis=0) - force[len(force) // 2 :].mean(axis=0)
    steady = turn_rate < STEADY_GYRO and np.linalg.norm(change) < STEADY_ACCEL
    return State(gravity=-STANDARD_GRAVITY * up / np.linalg.norm(up)), bool(steady)


def _sigma(belief: Belief, part: slice) -> float:
    return float(np.diagonal(belief.covariance)[part].max() ** 0.5)


def _pair_velocity(
    state: State, steady: bool, scans: Sequence[Scan], imu: ImuBuffer, config: Config, trial: Trial
) -> tuple[np.ndarray, float]:
    """The velocity and its deviation from the first two scans, which a wrong velocity skews alike."""
    coarse, time = _coarse(config, scans[0]), scans[0].end
    for _ in range(PAIR_ROUNDS):
        pair = trial(coarse, _belief(time, state, UNKNOWN_SPEED, STEADY_ACCELERATION), scans[:2])
        before, state = state, replace(state, velocity=_initial_state(state, time, pair, imu).velocity)
        resting = steady and np.linalg.norm(state.velocity) < PAIR_SLOW / 2
        if resting or np.linalg.norm(state.velocity - before.velocity) < PAIR_SETTLED:
            break
    return state.velocity, _sigma(pair, VELOCITY)


def enough(scans: Sequence[Scan], imu: ImuBuffer, config: Config) -> bool:
    """Whether to solve now. Under acceleration, gravity shows only in the path's curve, which takes longer."""
    stretches = (scans[-1].end - scans[0].end) / config.tracking.startup
    return stretches >= 2 or (stretches >= 1 and _first_guess(imu.steps(scans[0].end, scans[-1].end))[1])


def _solve(scans: Sequence[Scan], imu: ImuBuffer, config: Config, trial: Trial) -> Belief:
    """The belief at the end of the first scan, in the IMU's frame at that time."""
    time = scans[0].end
    steps = imu.steps(time, max(scans[-1].end, time + 0.05))
    guess, steady = _first_guess(steps)
    gravity_sigma = STEADY_ACCELERATION if steady else UNKNOWN_ACCELERATION
    if len(scans) == 1:
        return _belief(time, guess, UNKNOWN_SPEED, gravity_sigma)
    velocity, sigma = _pair_velocity(guess, steady, scans, imu, config, trial)
    speed = float(np.linalg.norm(velocity))
    slow = steady and speed < max(PAIR_SLOW, sigma)
    gravity_sigma = max(gravity_sigma, speed * float(np.linalg.norm(steps.gyro.mean(axis=0))) / 2)  # in a turn
    state = guess if slow else replace(guess, velocity=velocity)
    velocity_sigma = PAIR_SIGMA if slow else min(max(sigma, PAIR_SIGMA), 1.0)
    for number in range(WINDOW_ROUNDS):
        start = replace(guess, velocity=state.velocity)
        used = scans if steady or number else scans[: len(scans) // 3 + 2]  # a short round first, to save time
        last = trial(config, _belief(time, start, velocity_sigma, gravity_sigma), used)
        state = _initial_state(guess, time, last, imu)
        if len(used) == len(scans) and np.linalg.norm(state.velocity - start.velocity) < WINDOW_SETTLED:
            break
    if slow and np.linalg.norm(state.velocity) < RESTING_SPEED + _sigma(last, VELOCITY):
        resting = _at_rest(time, steps, last)
        if resting:
            return resting
    return _belief(time, state, 2 * _sigma(last, VELOCITY), min(2 * _sigma(last, GRAVITY), gravity_sigma))


def initial_belief(
    scans: Sequence[Scan], imu: ImuBuffer, config: Config, trial: Trial, anchor: np.ndarray | None
) -> Belief:
    """The belief at the end of the first scan, in a level world. It continues from the pose `anchor`, if given."""
    solved = _solve(scans, imu, config, trial)
    pose = rigid(_levelling(-solved.state.gravity))
    if anchor is not None:
        pose = level_alignment(anchor, pose) @ pose
    rotation, covariance = pose[:3, :3].copy(), solved.covariance.copy()  # which is the same along every axis
    covariance[GRAVITY, GRAVITY][2, 2] = GRAVITY_STRENGTH_SIGMA**2
    level = State(
        pose[:3, 3].copy(), rotation, rotation @ solved.state.velocity, solved.state.gyro_bias, solved.state.accel_bias
    )
    return Belief(solved.time, level, covariance)
