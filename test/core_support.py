"""States, derivatives and small maps for the tests of the core."""

import numpy as np

from genz_lio import Config
from genz_lio.core.data import Clouds
from genz_lio.core.matching.matcher import Matcher
from genz_lio.core.state import Belief, State

SMALL = Config().updated({"map.memory": 8})


def clouds(points):
    points = np.array(points, float)
    return Clouds(points, np.arange(len(points), dtype="f4"), points, np.zeros(len(points), "u1"))


def insert(voxel_map, points, sensor=(0, 0, 0)):
    sensor = np.array(sensor, float)
    voxel_map.insert(clouds(points - sensor), Belief(0.0, State(sensor), np.zeros((18, 18))), np.eye(4))
    return voxel_map


def matches(voxel_map, points, config, sensor=(0, 0, 0)):
    sensor = np.array(sensor, float)
    matcher = Matcher(clouds(points - sensor), 5.0, voxel_map, np.eye(4), config)
    matcher.linearise(State(sensor), np.zeros((6, 6)))
    return matcher.matches


def root_cell(voxel_map, key):
    return voxel_map.cells[voxel_map.roots["cell"][voxel_map.index.find(np.array([key], "i4"))[0]]]


def wall(rng, x, count=400):
    return np.column_stack((rng.normal(x, 0.003, count), rng.uniform(0.02, 0.98, (count, 2))))


def random_state(rng):
    return State().plus(rng.normal(size=18) * np.repeat([3, 1, 1, 0.01, 0.1, 0.1], 3))


def derivative(function, size, step=1e-6):
    return np.array([(function(delta) - function(-delta)) / (2 * step) for delta in step * np.eye(size)]).T
