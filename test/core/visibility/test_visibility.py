"""Dust, movers and forgetting, against what the simulator put there."""

import numpy as np
import pytest

from genz_lio import Config, Odometry
from genz_lio.core.visibility.directions import direction_cell
from genz_lio.core.visibility.dust import DUST, SOLID, label_dust
from genz_lio.core.visibility.range_image import range_image
from genz_lio.geometry import apply, inverse
from genz_lio.simulation.devices import VLP16, Rig
from genz_lio.simulation.flaws import in_dust
from genz_lio.simulation.motion import HANDHELD, follow
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.scene import Scene
from genz_lio.simulation.shapes import box, person
from genz_lio.simulation.world import Mover
from support import WALK, hall

pytestmark = pytest.mark.kernels


def test_dust_is_told_from_surfaces_in_any_order_of_the_points():
    rng = np.random.default_rng(0)
    points = rng.permutation(WALK.sweeps[30].scan().points) / 3
    ranges = np.linalg.norm(points, axis=1)
    shortened = in_dust(ranges, 5.0, rng)
    labels = label_dust((points * (shortened / ranges)[:, None]).astype("f4"), Config().lidar)
    assert np.mean(label_dust(points, Config().lidar) == SOLID) > 0.99
    assert np.mean(labels[shortened < ranges - 0.3] != SOLID) > 0.85
    assert np.mean(labels[shortened == ranges] != DUST) > 0.8


@pytest.mark.parametrize("order", [1, -1], ids=["near first", "far first"])
def test_dual_returns_of_a_mesh_and_a_wall_are_solid_and_those_of_dust_are_not(order):
    wall = WALK.sweeps[30].scan().points / 2
    ranges = np.linalg.norm(wall, axis=1, keepdims=True)

    def labels(near):
        points = np.stack((wall * near / ranges, wall)[::order], axis=1).reshape(-1, 3).astype("f4")
        return label_dust(points, Config().lidar).reshape(-1, 2).T[::order]

    assert np.mean(labels(1.2) == SOLID) > 0.99
    dust = in_dust(ranges, 5.0, np.random.default_rng(0))
    assert np.mean(labels(dust)[0][(dust < ranges - 0.3).ravel()] != SOLID) > 0.85


def test_each_pixel_of_the_range_image_holds_the_nearest_return_in_its_direction():
    rng = np.random.default_rng(4)
    points = rng.normal(size=(6000, 3)) * rng.uniform(0.5, 300, (6000, 1))
    pixels, ranges = range_image(points, np.eye(4)).pixels, np.linalg.norm(points, axis=1)
    nearest = {}
    for index in np.argsort(-ranges):
        nearest[direction_cell(tuple(points[index]), ranges[index], np.zeros(pixels.shape))] = index
    assert np.count_nonzero(pixels["nearest"]) == len(nearest) < 5000
    found, expected = pixels[tuple(np.transpose(list(nearest)))], list(nearest.values())
    assert found["index"].tolist() == expected
    assert found["nearest"] == pytest.approx(ranges[expected], abs=2e-4)


def strays(mover, **settings):
    """The number of map points that lie off the fixed surfaces, after a walk past something that moves."""
    rng = np.random.default_rng(1)
    motion = follow(((0, 0, 1.4), (3, 0, 1.4), (9, 0, 1.4)), 1.0, HANDHELD, rng)
    recording = Recording(Scene(hall(rng), motion, Rig(VLP16), (mover,)), 1, 8.0)
    odometry, estimates = Odometry(recording.config().updated({"visibility": settings})), []
    for sample in recording.imu_samples():
        odometry.add_imu(sample)
    for sweep in recording.sweeps():
        estimates += odometry.process(sweep.scan())
    true_from_ours = recording.world_from_imu(np.array([estimates[0].time]))[0] @ inverse(estimates[0].world_from_imu)
    points = apply(true_from_ours, odometry.map_points()[:, :3])
    return np.count_nonzero((recording.distances(points) > 0.2) & (np.abs(points[:, 1] - 3) < 0.6))


@pytest.mark.slow
def test_a_walker_leaves_no_trail_in_the_map():
    walker = Mover(person(), lambda times: np.outer(1.3 * times, [1, 0, 0]) + np.array([-2, 3, 0]))
    assert strays(walker, forget=False) < 0.6 * strays(walker, movers=False, forget=False)
    assert strays(walker) < 0.25 * strays(walker, movers=False, forget=False)


@pytest.mark.slow
def test_a_pallet_that_is_taken_away_is_forgotten():
    pallet = Mover(box((6, 2.6, 0.8), (8, 3.4, 2)), lambda times: np.outer(times > 3, [0, 0, -50]))
    assert strays(pallet) < 0.2 * strays(pallet, forget=False)
