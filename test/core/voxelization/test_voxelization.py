"""Algorithm 1."""

import numpy as np
import open3d as o3d
import pytest

from core_support import cloud
from genz_lio import Config
from genz_lio.config.files import load_config
from genz_lio.core.voxelization.counting import count_voxels
from genz_lio.core.voxelization.downsampling import voxelize
from genz_lio.core.voxelization.variants import make_controller
from support import WALK

pytestmark = pytest.mark.kernels

PAPER = load_config(["paper"]).config


def shell(count, radius):
    """Points so far apart that each has a voxel to itself."""
    height, turn = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    return radius * np.column_stack(
        (np.sqrt(1 - height**2) * np.cos(turn), np.sqrt(1 - height**2) * np.sin(turn), height)
    )


def test_the_voxel_count_matches_numpy():
    points = np.random.default_rng(0).normal(0, 3, (20000, 3))
    _, first = np.unique(np.floor(points / 0.4), axis=0, return_index=True)
    assert count_voxels(points, 0.4) == pytest.approx(
        (len(first), np.median(np.linalg.norm(points[first], axis=1))), abs=1e-3
    )


def test_the_controller_against_values_worked_from_the_paper():
    controller = make_controller(PAPER.voxel)
    # m = 15: N = 1000 + 3000 (1 - 0.5²) = 3250, e = 1250, psi_p = 1, Kp = 1e-6 + 99e-6 sqrt(0.5) = 7.10036e-5.
    assert controller.step(shell(2000, 15), 0.1) == pytest.approx(0.25 - 0.0887545, abs=1e-6)
    assert controller.setpoint == pytest.approx(3250)
    # m = (15 + 21) / 2 = 18: N = 3520, e = -176, de = -14260, psi_p = 0.5, psi_d = 1, phi = 0.6,
    # Kp = 1e-6 + 99e-6 sqrt(0.3) = 5.52245e-5, Kd = 1e-9 + 99e-9 sqrt(0.6) = 7.76851e-8.
    assert controller.step(shell(3696, 21), 0.1) == pytest.approx(0.1612455 + 0.0097195 + 0.0011078, abs=1e-6)
    for _ in range(5):
        size = controller.step(shell(100, 60), 0.1)
    assert (controller.scale, controller.setpoint, size) == pytest.approx((60, 4000, 0.02))


@pytest.mark.parametrize(
    ("law", "size"),
    [
        ("fixed", 0.25),
        ("locus", 0.25 * 2000 / 3250),
        ("adalio", 0.25),
        ("livox_cam", 0.25 * (2000 / 3250) ** (1 / 3)),
        ("fixed_gains", 0.25 - 1250 * 50.5e-6),
        ("no_scale", 0.25 - 1250 * 1e-4),
        ("no_error", 0.25 - 1250 * 50.5e-6),
    ],
)
def test_the_compared_laws(law, size):
    assert make_controller(PAPER.updated({"voxel.control": law}).voxel).step(shell(2000, 15), 0.1) == pytest.approx(
        size
    )


def test_the_controller_reaches_its_setpoint_in_a_small_room_within_two_seconds():
    controller, points = make_controller(Config().voxel), WALK.sweeps[0].scan().points.astype(float) / 5
    sizes = [controller.step(points, 0.1) for _ in range(20)]
    assert count_voxels(points, sizes[-1])[0] == pytest.approx(controller.setpoint, rel=0.1)


def test_two_resolutions_with_intensity():
    points = WALK.sweeps[0].scan().points.astype(float)
    dense, sparse, _ = voxelize(cloud(points)._replace(intensity=points[:, 0].astype("f4")), 0.4, 10**6)
    halved = o3d.geometry.PointCloud(o3d.utility.Vector3dVector(points)).voxel_down_sample(0.2)
    assert (len(dense.points), len(sparse.points)) == (len(halved.points), len(halved.voxel_down_sample(0.4).points))
    assert dense.intensity == pytest.approx(dense.points[:, 0], abs=1e-4)


@pytest.mark.parametrize(("most", "favour"), [(500, 4), (1000, 2)])
def test_thinning_favours_telling_points_and_takes_none_twice(most, favour):
    points = shell(2000, 30)
    kept = voxelize(cloud(points), 0.1, most, lambda some: some[:, 0] > 15).sparse.points
    shares = [np.sum(side(kept[:, 0], 15)) / np.sum(side(points[:, 0], 15)) for side in (np.greater, np.less)]
    assert len(np.unique(kept, axis=0)) == len(kept) == most
    assert shares[0] / shares[1] == pytest.approx(favour, rel=0.15)
