"""How a beam's errors of range, elevation and azimuth move its returns."""

from __future__ import annotations

import numpy as np

from genz_lio.core.maths.vec import Vec, add, load, norm, scale, sub
from genz_lio.core.visibility.directions import elevation_row
from genz_lio.jit import helper


@helper
def displacements(point: Vec, distance: float) -> tuple[Vec, Vec, Vec]:
    """Of a return in the LiDAR frame, per metre of range and per radian of the angles, as seen at the horizon."""
    outward = scale(point, 1 / distance)
    return outward, sub((0.0, 0.0, distance), scale(outward, point[2])), (-point[1], point[0], 0.0)


@helper
def without_errors(point: Vec, errors: np.ndarray) -> Vec:
    """`errors` is (n, 3), by `elevation_row`."""
    distance = norm(point)
    (outward, upward, sideways), error = (
        displacements(point, distance),
        load(errors[elevation_row(point, distance, len(errors))]),
    )
    return sub(point, add(scale(outward, error[0]), add(scale(upward, error[1]), scale(sideways, error[2]))))
