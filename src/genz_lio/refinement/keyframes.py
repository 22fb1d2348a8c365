"""What the back end works on, and how corrections at some poses carry over to those between."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from genz_lio.geometry import skew

Progress = Callable[[str, int, int], None]  # what is being counted, how many are done, and how many there are
Cloud = Callable[[], np.ndarray]  # reads (n, 4): x, y, z in the LiDAR's frame, and the intensity


class Keyframes(NamedTuple):
    """Arrays have a row for each keyframe. Covariances are of the position, then of a turn about the world's axes."""

    poses: np.ndarray  # (n, 4, 4): world_from_lidar by the odometry, in a world with z up
    drift: np.ndarray  # (n, 6, 6): the covariance that the step from the keyframe before adds
    ups: np.ndarray  # (n, 3): against gravity, in the LiDAR's frame
    up_sigmas: np.ndarray  # (n,) rad
    pieces: np.ndarray  # (n,): a number that grows after a lost track, and from one walk to the next
    clouds: np.ndarray  # (n,) of Cloud
    scales: np.ndarray  # (n,) m: the median range

    @property
    def travelled(self) -> np.ndarray:
        """(n,) m along the route, within its pieces."""
        steps = np.linalg.norm(np.diff(self.poses[:, :3, 3], axis=0), axis=1)
        return np.append(0, np.cumsum(steps * (np.diff(self.pieces) == 0)))

    def followed_by(self, later: Keyframes, world_from_later: np.ndarray) -> Keyframes:
        """With another walk, which no step links to this one."""
        turn = np.kron(np.eye(2), world_from_later[:3, :3])
        drift = turn @ later.drift @ turn.T
        drift[0] = np.diag(np.repeat((1e4, 1e2), 3) ** 2)
        pieces = later.pieces - later.pieces[0] + self.pieces[-1] + 1
        moved = later._replace(poses=world_from_later @ later.poses, drift=drift, pieces=pieces)
        return Keyframes(*map(np.concatenate, zip(self, moved)))


def levers(ways: np.ndarray) -> np.ndarray:
    """(..., 6, 6): take a pose's error to that of another, which lies a rigid (..., 3) way from it."""
    matrices = np.tile(np.eye(6), (*ways.shape[:-1], 1, 1))
    matrices[..., :3, 3:] = -skew(ways)
    return matrices


def drift_between(keyframes: Keyframes, first: int, last: int) -> np.ndarray:
    """The 6x6 covariance of a later keyframe, given an earlier one."""
    steps = slice(first + 1, last + 1)
    to_last = levers(keyframes.poses[last, :3, 3] - keyframes.poses[steps, :3, 3])
    return (to_last @ keyframes.drift[steps] @ to_last.transpose(0, 2, 1)).sum(axis=0)


def lever_shifts(rig: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """(n, 3): how far the rig moves at each keyframe if the LiDAR's last place on it held all along.

    The odometry learns that place as it goes. The arguments are the rig's poses, and the LiDAR's as it is refined.
    """
    places = (np.linalg.inv(rig) @ before)[:, :3, 3]
    turns = (after @ np.linalg.inv(before) @ rig)[:, :3, :3]
    return (turns @ (places - places[-1])[:, :, None])[:, :, 0]


def carried_over(poses: np.ndarray, places: np.ndarray, known: np.ndarray, corrections: np.ndarray) -> np.ndarray:
    """Corrects (n, 4, 4) poses at (n,) places, such as times, by blending the corrections at the `known` places."""
    position = np.interp(places, known, np.arange(len(known)))
    before = position.astype(int)
    share = (position - before)[:, None]
    first, second = corrections[before] @ poses, corrections[np.minimum(before + 1, len(known) - 1)] @ poses
    turn = Rotation.from_matrix(second[:, :3, :3] @ first[:, :3, :3].transpose(0, 2, 1)).as_rotvec()
    return moved(first, share * np.hstack(((second - first)[:, :3, 3], turn)))


def moved(poses: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """By (n, 6) shifts, and turns about the world's axes."""
    result = poses.copy()
    result[:, :3, 3] += steps[:, :3]
    result[:, :3, :3] = Rotation.from_rotvec(steps[:, 3:]).as_matrix() @ poses[:, :3, :3]
    return result
