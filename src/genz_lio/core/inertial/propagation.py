"""Forward propagation of the state and its covariance through the IMU samples."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genz_lio.core.inertial.buffer import ImuSteps
from genz_lio.core.maths.vec import Vec, add, cross, load, norm, rotate, scale, store
from genz_lio.core.state import (
    ACCEL_AXES,
    ACCEL_BASIS,
    ACCEL_BIAS,
    FULL_SIZE,
    GRAVITY,
    GYRO_AXES,
    GYRO_BASIS,
    GYRO_BIAS,
    LIFT_HEIGHT,
    LIFT_SPEED,
    MOTION,
    PAPER_SIZE,
    POSITION,
    ROTATION,
    VELOCITY,
    Belief,
    State,
)
from genz_lio.geometry import skew
from genz_lio.jit import helper, kernel


class Motion(NamedTuple):
    """The IMU's poses in the world at n times."""

    times: np.ndarray  # (n,) s
    rotations: np.ndarray  # (n, 3, 3)
    positions: np.ndarray  # (n, 3) m


@helper
def _turned(vector: Vec, turn: Vec) -> Vec:
    """exp(turn) vector."""
    angle = max(norm(turn), 1e-9)
    once = cross(turn, vector)
    twice = cross(turn, once)
    return add(vector, add(scale(once, math.sin(angle) / angle), scale(twice, 2 * (math.sin(angle / 2) / angle) ** 2)))


@kernel
def _integrate(
    durations: np.ndarray,
    gyro: np.ndarray,
    accel: np.ndarray,
    gravity: np.ndarray,
    rotations: np.ndarray,
    positions: np.ndarray,
    velocity: np.ndarray,
) -> None:
    """Midpoint rule. Fills the poses after the first, and advances `velocity`."""
    for i in range(len(durations)):
        dt = durations[i]
        turn = scale(load(gyro[i]), dt)
        world_accel = add(rotate(rotations[i], _turned(load(accel[i]), scale(turn, 0.5))), load(gravity))
        mean_velocity = add(load(velocity), scale(world_accel, dt / 2))
        store(positions[i + 1], add(load(positions[i]), scale(mean_velocity, dt)))
        store(velocity, add(load(velocity), scale(world_accel, dt)))
        for row in range(3):
            store(rotations[i + 1, row], _turned(load(rotations[i, row]), scale(turn, -1.0)))


def integrate(state: State, steps: ImuSteps) -> tuple[State, Motion]:
    """The state after the steps, and the poses on the way."""
    count = len(steps.times)
    rotations, positions, velocity = np.empty((count, 3, 3)), np.empty((count, 3)), state.velocity.copy()
    rotations[0], positions[0] = state.rotation, state.position
    gyro, accel = state.angular_velocity(steps.gyro), state.specific_force(steps.accel)
    _integrate(np.diff(steps.times), gyro, accel, state.gravity, rotations, positions, velocity)
    final = replace(state, position=positions[-1], rotation=rotations[-1], velocity=velocity)
    return final, Motion(steps.times, rotations, positions)


def state_before(state: State, steps: ImuSteps) -> State:
    """The state from which the steps lead to this one."""
    return integrate(state, ImuSteps(*(column[::-1] for column in steps)))[0]


class Noise(NamedTuple):
    """Squared densities."""

    gyro: np.ndarray  # (n,), for each step
    accel: np.ndarray  # (n,)
    walks: np.ndarray  # (FULL_SIZE,), of the values that only drift


class Prediction(NamedTuple):
    """The way from one belief to the next prior, with its linearisation."""

    state: State  # at the end
    motion: Motion  # in the map's frame
    sensitivity: np.ndarray  # (n + 1, 6, FULL_SIZE): of each pose, with a world-side rotation, to the first error
    transition: np.ndarray  # (FULL_SIZE, FULL_SIZE): of the last error to the first
    forces: np.ndarray  # (n, 3) m/s: each step's integral of the specific force, in the world
    rates: np.ndarray  # (n, 3): each step's angular velocity, in the world


def _running_sum(first: np.ndarray, increments: np.ndarray) -> np.ndarray:
    return np.cumsum(np.concatenate((first[None], increments)), axis=0)


def _middles(values: np.ndarray) -> np.ndarray:
    return (values[:-1] + values[1:]) / 2


def _still_to_come(increments: np.ndarray) -> np.ndarray:
    """Their sum from the middle of each step on."""
    return increments.sum(axis=0) - np.cumsum(increments, axis=0) + increments / 2


def predict(state: State, steps: ImuSteps) -> Prediction:
    """A rotation error about the world's axes only accumulates, so each derivative is a running sum over the steps."""
    (final, motion), transition = integrate(state, steps), np.eye(FULL_SIZE)
    dt = np.diff(steps.times)[:, None, None]
    turned = _middles(motion.rotations) * dt
    forces = (turned @ state.specific_force(steps.accel)[:, :, None])[:, :, 0]
    increments = np.zeros((len(dt), 3, FULL_SIZE))
    increments[:, :, GYRO_BIAS] = -turned
    increments[:, :, GYRO_AXES] = turned @ (GYRO_BASIS @ steps.gyro.T).T
    rotation = _running_sum(state.rotation @ transition[ROTATION], increments)
    increments = -skew(forces) @ _middles(rotation)
    increments[:, :, ACCEL_BIAS] = -turned
    increments[:, :, ACCEL_AXES] = turned @ (ACCEL_BASIS @ steps.accel.T).T
    increments[:, :, GRAVITY] = np.eye(3) * dt
    velocity = _running_sum(transition[VELOCITY], increments)
    position = _running_sum(transition[POSITION], _middles(velocity) * dt)
    transition[MOTION] = np.vstack((position[-1], final.rotation.T @ rotation[-1], velocity[-1]))
    transition[LIFT_HEIGHT, LIFT_SPEED] = steps.times[-1] - steps.times[0]
    final = replace(final, extra=transition @ state.extra * (np.arange(FULL_SIZE) >= PAPER_SIZE))
    rates = (motion.rotations[:-1] @ state.angular_velocity(steps.gyro)[:, :, None])[:, :, 0]
    elapsed = steps.times - steps.times[0]
    position[:, 2, LIFT_HEIGHT], position[:, 2, LIFT_SPEED] = -1.0, -elapsed
    cabin = state.extra[LIFT_HEIGHT] + state.extra[LIFT_SPEED] * elapsed
    motion = motion._replace(positions=motion.positions - np.outer(cabin, (0, 0, 1)))
    return Prediction(final, motion, np.concatenate((position, rotation), axis=1), transition, forces, rates)


def added_covariance(prediction: Prediction, noise: Noise) -> np.ndarray:
    """(FULL_SIZE, FULL_SIZE): each step's noise, carried to the end."""
    times, forces = prediction.motion.times, prediction.forces
    dt, remaining = np.diff(times), times[-1] - _middles(times)
    effects = np.zeros((len(dt), 9, 6))  # of a step's turn and of its change of velocity
    effects[:, POSITION, :3] = -skew(_still_to_come(forces * remaining[:, None]))
    effects[:, ROTATION, :3] = prediction.state.rotation.T
    effects[:, VELOCITY, :3] = -skew(_still_to_come(forces))
    effects[:, POSITION, 3:], effects[:, VELOCITY, 3:] = np.eye(3) * remaining[:, None, None], np.eye(3)
    variances = np.repeat(np.column_stack((noise.gyro, noise.accel)) * dt[:, None], 3, axis=1)
    added = np.diag(noise.walks * (times[-1] - times[0]))
    added[MOTION, MOTION] = ((effects * variances[:, None]) @ effects.transpose(0, 2, 1)).sum(axis=0)
    return added


def propagate(belief: Belief, prediction: Prediction, added: np.ndarray) -> Belief:
    """The prior at the end of the prediction."""
    kept = slice(belief.size), slice(belief.size)
    covariance = prediction.transition[kept] @ belief.covariance @ prediction.transition[kept].T + added[kept]
    return Belief(float(prediction.motion.times[-1]), prediction.state, covariance)
