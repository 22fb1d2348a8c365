"""States, derivatives and small maps for the tests of the core."""

import numpy as np

from genz_lio import Config, ImuSample, Scan
from genz_lio.core.data import Cloud, Clouds, Statistics
from genz_lio.core.inertial.buffer import ImuBuffer
from genz_lio.core.inertial.propagation import predict
from genz_lio.core.inertial.sweep import Sweep
from genz_lio.core.matching.matcher import Matcher
from genz_lio.core.state import FULL_SIZE, State
from genz_lio.geometry import rigid

SMALL = Config().updated({"map.memory": 8})


def cloud(points):
    count = len(points)
    return Cloud(np.array(points, float), np.arange(count, dtype="f4"), np.zeros(count), np.zeros(count, bool))


def insert(voxel_map, points, sensor=(0, 0, 0)):
    voxel_map.insert(cloud(points - np.array(sensor)), rigid(None, sensor), (0.0, 0.0))
    return voxel_map


def matches(voxel_map, points, config, sensor=(0, 0, 0), around=None):
    """Each point stands alone, unless the scan has points `around` it."""
    buffer, seen = ImuBuffer(), cloud(points - np.array(sensor))
    buffer.add(ImuSample(0.0, (0, 0, 0), -State().gravity))
    prediction = predict(State(np.array(sensor, float)), buffer.steps(0.0, 0.1))
    sweep = Sweep(Scan(0.1, seen.points), prediction, np.eye(4))
    dense = cloud(np.zeros((0, 3)) if around is None else around - np.array(sensor))
    clouds, statistics = Clouds(dense, seen, np.zeros(len(points), "u1")), Statistics(scale=5.0, voxel_size=0.1)
    matcher = Matcher(clouds, sweep, statistics, voxel_map, config)
    matcher.linearise(prediction.state, np.zeros((6, 6)))
    return matcher.matches


def root_cell(voxel_map, key):
    return voxel_map.cells[voxel_map.roots["cell"][voxel_map.index.find(np.array([key], "i4"))[0]]]


def wall(rng, x, count=400):
    return np.column_stack((rng.normal(x, 0.003, count), rng.uniform(0.02, 0.98, (count, 2))))


def random_state(rng):
    return State().plus(rng.normal(size=FULL_SIZE) * np.repeat([3, 1, 1, 0.01, 0.1, 0.1] + [0.003] * 10, 3)[:FULL_SIZE])


def derivative(function, size, step=1e-6):
    return np.array([(function(delta) - function(-delta)) / (2 * step) for delta in step * np.eye(size)]).T
