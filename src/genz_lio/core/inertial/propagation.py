"""Forward propagation of the state and its covariance through the IMU samples."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from genz_lio.core.inertial.buffer import ImuSteps
from genz_lio.core.maths.vec import Vec, add, cross, load, norm, rotate, scale, store
from genz_lio.core.state import ACCEL_BIAS, GRAVITY, GYRO_BIAS, POSITION, ROTATION, VELOCITY, Belief, State
from genz_lio.geometry import skew
from genz_lio.jit import helper, kernel

_DIAGONAL = np.arange(18)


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
    gyro, accel = steps.gyro - state.gyro_bias, steps.accel - state.accel_bias
    _integrate(np.diff(steps.times), gyro, accel, state.gravity, rotations, positions, velocity)
    final = replace(state, position=positions[-1], rotation=rotations[-1], velocity=velocity)
    return final, Motion(steps.times, rotations, positions)


def integrate_backward(state: State, steps: ImuSteps) -> Motion:
    """The poses on the way to a state at the end of the steps."""
    _, motion = integrate(state, ImuSteps(*(column[::-1] for column in steps)))
    return Motion(*(column[::-1] for column in motion))


def transitions(state: State, steps: ImuSteps, motion: Motion) -> np.ndarray:
    """(n, 18, 18): the derivative of the error after each step by the error before it."""
    dt = np.diff(steps.times)[:, None, None]
    before, after = motion.rotations[:-1], motion.rotations[1:]
    middle, identity = (before + after) / 2, np.eye(3)
    force = skew((middle @ (steps.accel - state.accel_bias)[:, :, None])[:, :, 0])
    matrices = np.zeros((len(dt), 18, 18))
    matrices[:, VELOCITY, ROTATION] = -force @ before * dt
    matrices[:, VELOCITY, ACCEL_BIAS] = -middle * dt
    matrices[:, VELOCITY, GRAVITY] = identity * dt
    matrices[:, POSITION] = matrices[:, VELOCITY] * (dt / 2)
    matrices[:, POSITION, VELOCITY] = identity * dt
    matrices[:, _DIAGONAL, _DIAGONAL] = 1.0
    matrices[:, ROTATION, ROTATION] = after.transpose(0, 2, 1) @ before
    matrices[:, ROTATION, GYRO_BIAS] = -after.transpose(0, 2, 1) @ middle * dt
    return matrices


def propagate(belief: Belief, steps: ImuSteps, noise: np.ndarray) -> tuple[Belief, Motion]:
    """The prior at the end of the steps. `noise` is (n, 18): the variance that each step adds."""
    state, motion = integrate(belief.state, steps)
    added = np.zeros((len(noise), 18, 18))
    added[:, _DIAGONAL, _DIAGONAL] = noise
    covariance = belief.covariance
    for transition, step_noise in zip(transitions(belief.state, steps, motion), added):
        covariance = transition.dot(covariance).dot(transition.T) + step_noise
    return Belief(float(steps.times[-1]), state, covariance), motion
