"""Forward propagation of the state and its covariance through the IMU samples."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genz_lio.core.inertial.buffer import ImuSteps
from genz_lio.core.maths.matrices import differences, identity, middles
from genz_lio.core.maths.vec import Vec, add, axis, cross, load, norm, rotate, scale, store, sub
from genz_lio.core.state import (
    ACCEL_AXES,
    ACCEL_BIAS,
    ELEVATION,
    FULL_SIZE,
    GRAVITY,
    GYRO_AXES,
    GYRO_BIAS,
    LIFT_HEIGHT,
    LIFT_SPEED,
    MOTION,
    PAPER_SIZE,
    ROTATION,
    STANDARD_GRAVITY,
    State,
)
from genz_lio.jit import helper, kernel

# Compiled code cannot read a global slice.
_GYRO_BIAS, _GYRO_AXES, _ACCEL_BIAS, _ACCEL_AXES, _GRAVITY = (
    part.start for part in (GYRO_BIAS, GYRO_AXES, ACCEL_BIAS, ACCEL_AXES, GRAVITY)
)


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
    _integrate(differences(steps.times), gyro, accel, state.gravity, rotations, positions, velocity)
    final = replace(state, position=positions[-1], rotation=rotations[-1], velocity=velocity)
    return final, Motion(steps.times, rotations, positions)


def state_before(state: State, steps: ImuSteps) -> State:
    """The state from which the steps lead to this one."""
    return integrate(state, steps.backwards())[0]


class Noise(NamedTuple):
    """Squared densities."""

    gyro: np.ndarray  # (n,), for each step
    accel: np.ndarray  # (n,)
    walks: np.ndarray  # (FULL_SIZE,), of the values that only drift


class Prediction(NamedTuple):
    """The way from one belief to the next prior, with its linearisation."""

    state: State  # at the end
    motion: Motion  # in the map's frame
    sensitivity: np.ndarray  # (n + 1, 9, FULL_SIZE): of each MOTION error, with a world-side rotation, to the first
    transition: np.ndarray  # (FULL_SIZE, FULL_SIZE): of the last error to the first
    effects: np.ndarray  # (9, 6 n): on the last MOTION error, of each step's turn and change of velocity, by axes
    rates: np.ndarray  # (n, 3): each step's angular velocity, in the world


@helper
def _misreading(column: int, bias: int, axes: int, reading: np.ndarray) -> Vec:
    """What a unit error in one column adds to a sensor whose bias and axes begin at these columns."""
    return sub(scale(axis((column - axes) // 3), reading[(column - axes) % 3]), axis(column - bias))


@kernel
def _carry_errors(
    times: np.ndarray,
    gyro: np.ndarray,
    accel: np.ndarray,
    turned: np.ndarray,
    forces: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Fills the (n + 1, 9, FULL_SIZE) derivatives of the MOTION errors, with a world-side rotation, after the first.

    `turned` is each step's mean rotation times its duration, and `forces` its integral of the specific force.
    """
    for i in range(len(forces)):
        dt = times[i + 1] - times[i]
        for column in range(FULL_SIZE):
            error = errors[i, :, column]
            turning = rotate(turned[i], _misreading(column, _GYRO_BIAS, _GYRO_AXES, gyro[i]))
            push = rotate(turned[i], _misreading(column, _ACCEL_BIAS, _ACCEL_AXES, accel[i]))
            push = add(push, cross(add(load(error[3:]), scale(turning, 0.5)), load(forces[i])))
            push = add(push, scale(axis(column - _GRAVITY), dt))
            for row, change in enumerate(scale(add(load(error[6:]), scale(push, 0.5)), dt) + turning + push):
                errors[i + 1, row, column] = error[row] + change


@kernel
def _carry_noise(times: np.ndarray, forces: np.ndarray, last_rotation: np.ndarray, effects: np.ndarray) -> None:
    """Fills the (9, 6, n) `effects`. A turn acts on the force that is still to come from the middle of its step on."""
    to_come = moment = (0.0, 0.0, 0.0)
    for i in range(len(forces) - 1, -1, -1):
        half, remaining = scale(load(forces[i]), 0.5), times[-1] - (times[i] + times[i + 1]) / 2
        for column in range(6):
            turn, push = axis(column), axis(column - 3)
            shift = add(cross(turn, add(moment, scale(half, remaining))), scale(push, remaining))
            store(effects[:3, column, i], shift)
            store(effects[3:6, column, i], rotate(last_rotation.T, turn))
            store(effects[6:, column, i], add(cross(turn, add(to_come, half)), push))
        to_come, moment = add(to_come, load(forces[i])), add(moment, scale(load(forces[i]), remaining))


def predict(state: State, steps: ImuSteps, curvature: float = 0.0) -> Prediction:
    """A rotation error about the world's axes only accumulates, so each derivative is a running sum over the steps.

    An error of the beams' elevation turns the map against gravity, by `curvature` for each metre of level way.
    """
    (final, motion), transition = integrate(state, steps), identity(FULL_SIZE).copy()
    elapsed = steps.times - steps.times[0]
    turned = middles(motion.rotations) * differences(steps.times)[:, None, None]
    forces = (turned @ state.specific_force(steps.accel)[:, :, None])[:, :, 0]
    errors = np.empty((len(elapsed), MOTION.stop, FULL_SIZE))
    errors[0] = transition[MOTION]
    errors[0, ROTATION, ROTATION] = state.rotation
    # The copies are contiguous whatever the steps are, so the kernel is compiled only once.
    _carry_errors(steps.times, steps.gyro.copy(), steps.accel.copy(), turned, forces, errors)
    transition[MOTION] = errors[-1]
    transition[ROTATION] = final.rotation.T @ errors[-1, ROTATION]
    rates = (motion.rotations[:-1] @ state.angular_velocity(steps.gyro)[:, :, None])[:, :, 0]
    transition[GRAVITY, ELEVATION.start] = STANDARD_GRAVITY * curvature * (final.position - state.position) * (1, 1, 0)
    transition[LIFT_HEIGHT, LIFT_SPEED] = elapsed[-1]
    errors[:, 2, LIFT_HEIGHT], errors[:, 2, LIFT_SPEED] = -1.0, -elapsed
    if state.extra[LIFT_HEIGHT] or state.extra[LIFT_SPEED]:
        final = replace(final, extra=transition @ state.extra * (np.arange(FULL_SIZE) >= PAPER_SIZE))
        cabin = state.extra[LIFT_HEIGHT] + state.extra[LIFT_SPEED] * elapsed
        motion = motion._replace(positions=motion.positions - np.outer(cabin, (0, 0, 1)))
    effects = np.empty((MOTION.stop, 6, len(forces)))
    _carry_noise(steps.times, forces, final.rotation, effects)
    return Prediction(final, motion, errors, transition, effects.reshape(MOTION.stop, -1), rates)


def added_covariance(prediction: Prediction, noise: Noise) -> np.ndarray:
    """(FULL_SIZE, FULL_SIZE): each step's noise, carried to the end."""
    times = prediction.motion.times
    variances = (np.array((noise.gyro, noise.accel)) * differences(times)).repeat(3, axis=0).ravel()
    added = identity(FULL_SIZE) * (noise.walks * (times[-1] - times[0]))
    added[MOTION, MOTION] = (prediction.effects * variances) @ prediction.effects.T
    return added
