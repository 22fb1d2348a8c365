"""Small matrices, for which NumPy's own functions spend most of their time on checks."""

from __future__ import annotations

from functools import lru_cache

import numpy as np


@lru_cache(maxsize=None)
def identity(size: int) -> np.ndarray:
    """Shared, and so read-only."""
    matrix = np.eye(size)
    matrix.flags.writeable = False
    return matrix


def differences(rows: np.ndarray) -> np.ndarray:
    return rows[1:] - rows[:-1]


def middles(rows: np.ndarray) -> np.ndarray:
    return (rows[:-1] + rows[1:]) / 2
