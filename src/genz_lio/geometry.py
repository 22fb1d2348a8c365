"""Rigid transforms as 4x4 arrays, and quaternions as x y z w.

SciPy's Rotation does the same, but importing it would add a third to the start-up of every run.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

_IDENTITY = np.eye(4)
_GENERATORS = np.cross(np.eye(3), np.eye(3)[:, None]).reshape(3, 9)  # the axes' cross-product matrices


def rigid(rotation: ArrayLike | None = None, translation: ArrayLike | None = None) -> np.ndarray:
    """A 4x4 transform from nine rotation values by rows and a translation; either may be left out."""
    transform = _IDENTITY.copy()
    if rotation is not None:
        transform[:3, :3] = np.asarray(rotation).reshape(3, 3)
    if translation is not None:
        transform[:3, 3] = translation
    return transform


def inverse(transform: np.ndarray) -> np.ndarray:
    back = transform[:3, :3].T
    return rigid(back, -back @ transform[:3, 3])


def apply(transform: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Transforms (n, 3) points."""
    return points @ transform[:3, :3].T + transform[:3, 3]


def skew(vectors: np.ndarray) -> np.ndarray:
    """The cross-product matrices of (..., 3) vectors."""
    return (vectors @ _GENERATORS).reshape(*vectors.shape, 3)


def matrix_from_quaternion(quaternion: ArrayLike) -> np.ndarray:
    """Rotation matrices from (..., 4) quaternions of any non-zero length."""
    unit = np.asarray(quaternion, dtype=float)
    unit = unit / np.linalg.norm(unit, axis=-1, keepdims=True)
    cross = skew(unit[..., :3])
    return np.eye(3) + 2 * unit[..., 3, None, None] * cross + 2 * cross @ cross


def quaternion_from_matrix(rotation: np.ndarray) -> np.ndarray:
    """The unit quaternion, with w >= 0, of a 3x3 rotation."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    multiples = (
        (1 + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz),
    )
    diagonal = xx, yy, zz, xx + yy + zz
    best = multiples[diagonal.index(max(diagonal))]
    return np.array(best) / math.copysign(math.hypot(*best), best[3])


def angle_deg(rotation: np.ndarray) -> np.ndarray:
    """The angles of (..., 3, 3) rotations."""
    return np.degrees(np.arccos(np.clip((np.trace(rotation, axis1=-2, axis2=-1) - 1) / 2, -1, 1)))


def level_alignment(target: np.ndarray, source: np.ndarray) -> np.ndarray:
    """The turn about z and the shift that bring the pose `source` nearest to the pose `target`."""
    turn = target[:3, :3] @ source[:3, :3].T
    yaw = math.atan2(turn[1, 0] - turn[0, 1], turn[0, 0] + turn[1, 1])
    rotation = matrix_from_quaternion([0, 0, math.sin(yaw / 2), math.cos(yaw / 2)])
    return rigid(rotation, target[:3, 3] - rotation @ source[:3, 3])


def flattened(pose: np.ndarray) -> np.ndarray:
    """Without height, roll and pitch."""
    return level_alignment(rigid(pose[:3, :3], pose[:3, 3] * (1, 1, 0)), _IDENTITY)


def best_rotation(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The rotation that takes (n, 3) vectors nearest to others (Kabsch)."""
    left, _, right = np.linalg.svd(target.T @ source)
    return left @ np.diag([1, 1, np.linalg.det(left @ right)]) @ right
