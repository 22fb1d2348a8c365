"""The rotation group's exponential, logarithm and Jacobian, for single rotations in the filter's loop."""

from __future__ import annotations

import math

import numpy as np

from genz_lio.geometry import quaternion_from_matrix


def _series(vector: np.ndarray, first: float, second: float) -> np.ndarray:
    """I + first [v] + second [v]²."""
    x, y, z = vector.tolist()
    return np.array(
        (
            (1 - second * (y * y + z * z), second * x * y - first * z, second * x * z + first * y),
            (second * x * y + first * z, 1 - second * (x * x + z * z), second * y * z - first * x),
            (second * x * z - first * y, second * y * z + first * x, 1 - second * (x * x + y * y)),
        )
    )


def _angle(vector: np.ndarray) -> float:
    return max(math.hypot(*vector.tolist()), 1e-5)  # the series' coefficients are constant below this


def exp(vector: np.ndarray) -> np.ndarray:
    angle = _angle(vector)
    return _series(vector, math.sin(angle) / angle, 2 * (math.sin(angle / 2) / angle) ** 2)


def log(rotation: np.ndarray) -> np.ndarray:
    quaternion = quaternion_from_matrix(rotation)
    sine = max(math.hypot(*quaternion[:3].tolist()), 1e-12)
    return quaternion[:3] * (2 * math.atan2(sine, quaternion[3]) / sine)


def right_jacobian(vector: np.ndarray) -> np.ndarray:
    """J such that exp(v + d) = exp(v) exp(J d) to first order."""
    angle = _angle(vector)
    return _series(vector, -2 * (math.sin(angle / 2) / angle) ** 2, (angle - math.sin(angle)) / angle**3)
