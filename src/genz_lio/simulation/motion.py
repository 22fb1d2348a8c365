"""Smooth trajectories, with the derivatives that an IMU senses."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation, RotationSpline

RATE = 50  # Hz at which a path is sampled for its splines
REST = 1.5  # s before the rig sets off
RAMP = 2.0  # s to reach its speed


class Gait(NamedTuple):
    """How a carrier shakes the rig."""

    frequency: float  # Hz, of the steps
    bounce: float  # m
    sway: float  # deg, slow
    shake: float  # deg, at about the step frequency


HANDHELD = Gait(1.8, 0.025, 5.0, 1.0)
RUNNING = Gait(2.7, 0.05, 7.0, 3.0)
BOAT = Gait(0.4, 0.03, 1.5, 0.5)
TROT = Gait(3.5, 0.015, 1.5, 1.5)
DRONE = Gait(0.5, 0.05, 2.0, 0.5)
ROVER = Gait(2.5, 0.002, 0.2, 0.15)
CAR = Gait(1.2, 0.01, 0.4, 0.15)


class Motion:
    """The pose of a rig in the world over time, from 0 s."""

    def __init__(self, times: np.ndarray, positions: np.ndarray, rotations: Rotation) -> None:
        self.duration = float(times[-1])
        self._position = CubicSpline(times, positions)
        self._rotation = RotationSpline(times, rotations)

    def poses(self, times: np.ndarray) -> np.ndarray:
        """(n, 4, 4) world_from_rig."""
        poses = np.tile(np.eye(4), (len(times), 1, 1))
        poses[:, :3, :3], poses[:, :3, 3] = self._rotation(times).as_matrix(), self._position(times)
        return poses

    def velocity(self, times: np.ndarray) -> np.ndarray:
        """World frame."""
        return self._position(times, 1)

    def angular_velocity(self, times: np.ndarray) -> np.ndarray:
        """Rig frame."""
        return self._rotation(times, 1)

    def specific_force(self, times: np.ndarray) -> np.ndarray:
        """Rig frame."""
        return self._rotation(times).inv().apply(self._position(times, 2) + np.array([0, 0, 9.80665]))


def ease(share: np.ndarray) -> np.ndarray:
    """From 0 to 1 as `share` goes from 0 to 1, with the least jerk."""
    share = np.clip(share, 0, 1)
    return share**3 * (10 - 15 * share + 6 * share**2)


def interpolated(known: np.ndarray, places: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(n, 3) places at `times`, from those at the `known` times."""
    return np.column_stack([np.interp(times, known, axis) for axis in places.T])


def waves(rng: np.random.Generator, times: np.ndarray, frequency: float) -> np.ndarray:
    """(n, 3) smooth noise of amplitude about 1 near a frequency."""
    rates, phases = rng.uniform(0.5, 1.3, (4, 3)) * frequency, rng.uniform(0, 2 * np.pi, (4, 3))
    return np.sin(2 * np.pi * rates * times[:, None, None] + phases).sum(axis=1) / 2


def follow(
    waypoints: ArrayLike,
    speed: float,
    gait: Gait,
    rng: np.random.Generator,
    rounding: float = 0.3,
    moving: bool = False,
    ramp_time: float = RAMP,
) -> Motion:
    """Goes along (n, 3) waypoints, facing forward, with corners rounded over `rounding` metres."""
    corners = np.asarray(waypoints, float)
    along = np.concatenate(([0], np.cumsum(np.linalg.norm(np.diff(corners, axis=0), axis=1))))
    spacing = rounding / 10
    grid = np.arange(0, along[-1], spacing)
    line = np.column_stack([np.interp(grid, along, axis) for axis in corners.T])
    path = CubicSpline(
        grid, gaussian_filter1d(np.pad(line, ((50, 50), (0, 0)), "reflect", reflect_type="odd"), 10, 0)[50:-50]
    )
    times = np.arange(0, grid[-1] / speed + (0 if moving else REST + ramp_time / 2), 1 / RATE)
    effort = np.ones_like(times) if moving else ease((times - REST) / ramp_time)
    distance = np.cumsum(effort) * speed / RATE
    heading = path(distance, 1)
    yaw = gaussian_filter1d(np.unwrap(np.arctan2(heading[:, 1], heading[:, 0])), 0.3 * RATE, mode="nearest")
    angles = np.radians(gait.sway * waves(rng, times, 0.3) + gait.shake * waves(rng, times, gait.frequency))
    angles = angles * effort[:, None] + np.outer(yaw, [0, 0, 1])
    bounce = gait.bounce * waves(rng, times, gait.frequency / 2) * [0.5, 0.5, 0]
    bounce[:, 2] = gait.bounce * np.sin(2 * np.pi * gait.frequency * times)
    return Motion(times, path(distance) + bounce * effort[:, None], Rotation.from_euler("xyz", angles))


def disturbed(motion: Motion, times: np.ndarray, shifts: np.ndarray, turns: np.ndarray) -> Motion:
    """The motion with (n, 3) shifts in the world and rotation vectors in the rig's frame added at `times`."""
    poses = motion.poses(times)
    return Motion(times, poses[:, :3, 3] + shifts, Rotation.from_matrix(poses[:, :3, :3]) * Rotation.from_rotvec(turns))


def with_footfalls(motion: Motion, frequency: float, rng: np.random.Generator) -> Motion:
    """Each step rings the body at 25 Hz, with peaks of about 2 g and 0.5 rad/s."""
    times = np.arange(0, motion.duration, 0.002)
    steps, since = (times * frequency).astype(int), times % (1 / frequency)
    ring = np.sin(2 * np.pi * 25 * since) * ease(since / 0.02) * np.exp(-since / 0.04) * ease(times - REST)
    strengths = rng.normal((0, 0, 1e-3, 0, 0, 0), (3e-4, 3e-4, 2e-4, 3e-3, 3e-3, 1e-3), (steps[-1] + 1, 6))
    return disturbed(motion, times, *np.hsplit(strengths[steps] * ring[:, None], 2))
