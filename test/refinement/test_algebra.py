"""The graph and the adjustment against finite differences, dense algebra and sampling."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from genz_lio.geometry import apply, inverse, rigid
from genz_lio.refinement import adjustment
from genz_lio.refinement.graph import Edge, Graph
from genz_lio.refinement.keyframes import Keyframes, carried_over, drift_between, moved
from genz_lio.refinement.planes import SMOOTHEST, Points, surfaces, thickness

pytestmark = pytest.mark.kernels
STEP = np.diag((0.02, 0.01, 0.03, 1e-3, 2e-3, 4e-3)) ** 2


def chain(count=12, up_sigma=1e3):
    rng = np.random.default_rng(0)
    poses = moved(np.tile(rigid(), (count, 1, 1)), np.cumsum(rng.normal(0, (2, 2, 0.3, 0.1, 0.1, 0.5), (count, 6)), 0))
    ones = np.ones(count)
    return Keyframes(
        poses, np.tile(STEP, (count, 1, 1)), poses[:, 2, :3], up_sigma * ones, np.zeros(count, int), ones, ones
    )


def test_the_jacobian_is_the_residuals_derivative():
    keyframes = chain(up_sigma=0.01)
    loop = Edge.of(1, 10, keyframes.poses[[1, 10]], np.diag((1e4, 0, 1e4, 1e5, 1e5, 1e5)))
    graph = Graph(keyframes, np.array([1, 4, 5, 10]), [loop])
    jacobian, poses = graph.linearised()[0].toarray(), graph.poses

    def residuals(steps):
        graph.poses = moved(poses, steps.reshape(-1, 6))
        return graph.linearised()[1]

    numeric = np.array([(residuals(step) - residuals(-step)) / 2e-6 for step in 1e-6 * np.eye(24)]).T
    np.testing.assert_allclose(jacobian, numeric, atol=1e-4)


def test_the_drift_and_the_graphs_covariances_are_those_of_random_walks():
    keyframes, rng = chain(), np.random.default_rng(1)
    poses = np.tile(keyframes.poses[2], (4000, 1, 1))
    for before, after in zip(keyframes.poses[2:], keyframes.poses[3:]):
        poses = moved(poses @ inverse(before) @ after, rng.normal(0, STEP.diagonal() ** 0.5, (4000, 6)))
    turns = Rotation.from_matrix(poses[:, :3, :3] @ keyframes.poses[-1, :3, :3].T).as_rotvec()
    sampled = np.cov(np.hstack((poses[:, :3, 3], turns)).T)
    sigmas = sampled.diagonal() ** 0.5
    assert np.abs((drift_between(keyframes, 2, 11) - sampled) / np.outer(sigmas, sigmas)).max() < 0.07
    graph = Graph(keyframes, np.array([0, 2, 7, 11]))
    assert graph.covariances(graph.errors(), 3)[1].diagonal() ** 0.5 == pytest.approx(sigmas, rel=0.2)


def test_a_loops_correction_goes_where_the_odometry_was_uncertain():
    keyframes = chain()
    truth = keyframes.poses.copy()
    keyframes.poses[6:, 0, 3] += 2.0
    keyframes.drift[6, 0, 0] = 4.0
    graph = Graph(keyframes, np.arange(12), [Edge.of(0, 11, truth[[0, 11]], 1e6 * np.eye(6))])
    graph.optimise()
    np.testing.assert_allclose(graph.poses, truth, atol=0.01)


def test_corrections_hold_at_their_poses_and_blend_between():
    poses = chain(5).poses
    corrections = np.array([rigid(), rigid(None, (2, 0, 0))])
    shifts = carried_over(poses, np.arange(5), np.array([1, 3]), corrections) - poses
    np.testing.assert_allclose(shifts[:, 0, 3], (0, 0, 1, 2, 2), atol=1e-12)


def room_from(poses, rng, count=1500):
    """Points on the faces of a box of 3.3 m, as each pose sees them."""
    directions = rng.normal(size=(len(poses), count, 3))
    faces = 1.65 * directions / np.abs(directions).max(axis=2, keepdims=True) + rng.normal(0, 0.004, directions.shape)
    return Points.of([apply(inverse(pose), points) for pose, points in zip(poses, faces)])


def test_the_planes_terms_are_the_derivatives_of_their_least_eigenvalues():
    rng = np.random.default_rng(2)
    poses = moved(np.tile(rigid(), (3, 1, 1)), rng.normal(0, 0.3, (3, 6)))
    points, poses = room_from(poses, rng), moved(poses, rng.normal(0, 0.002, (3, 6)))
    found = surfaces(points, poses, 1.0, 0.0, np.zeros(3))

    def cost(steps):
        at, rays = moved(poses, steps[:, :6])[found.points.owners], found.points.rays.astype(float)
        ranges = np.linalg.norm(rays, axis=1, keepdims=True)
        rays += steps[found.points.owners, 6:] * (ranges * (0, 0, 1) - rays * rays[:, 2:] / ranges)
        world, total = (at[:, :3, :3] @ rays[:, :, None])[:, :, 0] + at[:, :3, 3], 0.0
        for number, plane in enumerate(found.planes):
            own = found.members == number
            least = np.linalg.eigvalsh(np.cov(world[own].T, aweights=found.weights[own], bias=True))[0]
            total += least * plane["weight"] / (plane["thickness"] ** 2 + SMOOTHEST**2)
        return adjustment.CONFIDENCE * total / 2

    product, gradient = adjustment.plane_terms(found, poses)
    assert len(found.planes) > 30
    for step in rng.normal(0, 1e-4, (4, 3, 7)):
        assert np.vdot(gradient, step) == pytest.approx((cost(step) - cost(-step)) / 2, rel=0.01)
        assert np.vdot(step, product(step)) == pytest.approx(cost(step) + cost(-step) - 2 * cost(0 * step), rel=0.03)


def test_the_two_faces_of_a_thin_wall_are_planes_of_their_own():
    rng, poses = np.random.default_rng(3), np.array([rigid(None, (-2, 0.5, 0.5)), rigid(None, (3, 0.5, 0.5))])
    faces = [np.column_stack((rng.normal(x, 0.003, 300), rng.uniform(0, 1, (300, 2)))) for x in (0.47, 0.53)]
    found = surfaces(Points.of([face - pose[:3, 3] for face, pose in zip(faces, poses)]), poses, 1.0, 0.0, np.zeros(2))
    assert sorted(found.planes["centre"][:, 0]) == pytest.approx((0.47, 0.53), abs=1e-3)
    assert thickness(found, poses) == pytest.approx(0.003, rel=0.15)
