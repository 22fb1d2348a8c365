"""The residuals against finite differences."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import norm

from core_support import cloud, derivative, random_state
from genz_lio import Config
from genz_lio.core.data import ON_PLANE, ON_POINT
from genz_lio.core.map.records import kernel_settings
from genz_lio.core.matching.match import MATCH
from genz_lio.core.matching.residuals import NORMAL_ERROR, linearise
from genz_lio.geometry import apply, rigid

pytestmark = pytest.mark.kernels

EXTRINSIC = rigid(Rotation.from_rotvec([0.9, -1.7, 0.4]).as_matrix(), [0.4, -0.3, 0.8])

PAPER = {"update": {"robust": False, "beam_aware": False, "lambda_po": 0.1}}


@pytest.mark.parametrize("kind", [ON_PLANE, ON_POINT])
@pytest.mark.parametrize("seed", range(5))
def test_residual_jacobians_with_a_rotated_offset_extrinsic(kind, seed):
    rng = np.random.default_rng(seed)
    state, point, match = random_state(rng), rng.normal(0, 5, (1, 3)), np.zeros(1, MATCH)
    normal, target_ray = Rotation.random(random_state=seed).apply([0, 0, 1]), rng.normal(0, 5, 3)
    pose = state.world_from_imu @ EXTRINSIC
    target = apply(pose, point)[0] + rng.normal(0, 0.1, 3)
    match["kind"], match["target"], match["normal"], match["variance"] = kind, target, normal, 0.04
    match["target_ray"] = target_ray

    def offset(error):
        turned = Rotation.from_rotvec(error[3:]).as_matrix() @ pose[:3, :3]
        return apply(rigid(turned, pose[:3, 3] + error[:3]), point)[0] - target

    def residual(error):
        return offset(error) @ normal if kind == ON_PLANE else np.linalg.norm(offset(error))

    def covariance(ray):
        along = np.outer(ray, ray) / (ray @ ray)
        return 0.02**2 * along + (ray @ ray) * np.sin(np.radians(Config().lidar.bearing_sigma)) ** 2 * (
            np.eye(3) - along
        )

    variance, row, value = 0.04, derivative(residual, 6), residual(np.zeros(6))
    if kind == ON_POINT:
        direction, ray = offset(np.zeros(6)) / value, state.rotation @ EXTRINSIC[:3, :3] @ point[0]
        variance = 0.1 * (direction @ (covariance(ray) + covariance(target_ray)) @ direction + 0.04)
    sums = linearise(cloud(point), match, pose, kernel_settings(Config().updated(PAPER)))
    assert sums.slices[0] == pytest.approx(np.outer(row, np.r_[row, value]) / variance, rel=1e-5, abs=1e-4)


@pytest.mark.parametrize("prior_variance", [0, 0.05**2])
def test_the_fit_is_the_mean_likelihood_on_planes_whatever_the_gate(prior_variance):
    points, match = np.random.default_rng(0).normal(0, (1, 1, 0.03), (200, 3)), np.zeros(200, MATCH)
    match["kind"][:150], match["normal"], match["variance"] = ON_PLANE, (0, 0, 1), 0.02**2
    match["prior_variance"] = prior_variance
    expected = norm.pdf(points[:150, 2], scale=0.02).sum() / norm.pdf(0, scale=0.02) / 200
    assert linearise(cloud(points), match, np.eye(4), kernel_settings(Config())).fit == pytest.approx(expected)


def test_a_weak_direction_keeps_the_share_of_a_plane_that_is_signal():
    """A normal's lean along x is shrunk by lean² / (lean² + 2 noise²), with no threshold."""
    weak, settings = np.array([[np.eye(6)[0]] * 2]), kernel_settings(Config().updated(PAPER))
    for lean in (0.02, 0.06, 0.1, 0.5):
        match = np.zeros(1, MATCH)
        match["kind"], match["normal"], match["variance"] = ON_PLANE, (lean, (1 - lean**2) ** 0.5, 0), 1.0
        match["tilt_u"] = 0.03, 0, 0
        kept = linearise(cloud([[0.0, 2, 0]]), match, np.eye(4), settings, weak).total[0, 0] ** 0.5
        assert kept == pytest.approx(lean**3 / (lean**2 + 2 * (0.03**2 + NORMAL_ERROR**2)))


def test_a_point_residual_under_epsilon_is_left_out():
    match = np.zeros(1, MATCH)
    match["kind"], match["target"], match["variance"] = ON_POINT, (1, 2, 3 + 1e-7), 0.01
    sums = linearise(cloud([[1.0, 2, 3]]), match, np.eye(4), kernel_settings(Config()))
    assert not sums.slices.any()
