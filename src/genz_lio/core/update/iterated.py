"""The iterated update of the error-state Kalman filter (Algorithm 3)."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from genz_lio.config.schema import Update
from genz_lio.core.matching.matcher import Matcher
from genz_lio.core.maths import so3
from genz_lio.core.state import POSE, ROTATION, Belief, State
from genz_lio.core.update.degeneracy import condition_numbers, remove_degenerate, shared_tilt, with_shared_error

POOR_PREDICTION = 0.05  # m of `Matcher.point_sigma` above which the gates close over several iterations
ANNEALING = 0.25  # the share of a wide gate's variance that is kept from one iteration to the next
RETRY_DROP = 0.1  # of the inlier ratio
SKEW = np.diag(np.repeat((0.15, 0.03), 3) ** 2)  # m and rad by which a badly deskewed scan may mislead
RETRY_SIGMAS = 0.15, 0.04, 0.5, 0.0, 0.0, 0.0  # standard deviations added to the state's six parts for a second try


class Correction(NamedTuple):
    posterior: Belief
    statistics: dict[str, Any]  # the fields of Statistics that the update decides


def kalman_step(prior: Belief, state: State, equations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (18,) step from `state` to the maximum of the linearised posterior, and that posterior's covariance.

    `equations` is the 6x7 H^T R^-1 [H z]. Only the pose is measured, so the gain takes a 6x6 solve,
    and neither the prior nor the information is inverted.
    """
    information, gradient = equations[:, :6], equations[:, 6]
    offset = state.minus(prior.state)
    inverse_jacobian = np.eye(18)
    inverse_jacobian[ROTATION, ROTATION] = so3.right_jacobian(offset[ROTATION])
    covariance = inverse_jacobian @ prior.covariance @ inverse_jacobian.T
    offset = inverse_jacobian @ offset
    gain = np.linalg.solve(np.eye(6) + covariance[POSE, POSE] @ information, covariance[POSE]).T
    step = gain @ (information @ offset[POSE] - gradient) - offset
    covariance = covariance - gain @ information @ covariance[POSE]
    return step, (covariance + covariance.T) / 2


def iterated_update(prior: Belief, matcher: Matcher, config: Update, skewed: bool) -> Correction:
    belief, gate, iterations, degenerate = prior, prior.pose_covariance(), 0, 0
    limit = config.max_iterations * (3 if matcher.point_sigma(gate) > POOR_PREDICTION else 1)
    while True:
        sums = matcher.linearise(belief.state, gate)
        equations, degenerate = remove_degenerate(sums) if config.degeneracy else (sums.planes + sums.points, 0)
        tilt = shared_tilt(sums.planar_share if config.beam_aware else 1.0, matcher.spin_axis)
        equations = with_shared_error(equations, tilt + SKEW if skewed else tilt)
        step, covariance = kalman_step(prior, belief.state, equations)
        belief, iterations = Belief(prior.time, belief.state.plus(step), covariance), iterations + 1
        floor = belief.pose_covariance()
        closed = matcher.point_sigma(gate) < matcher.point_sigma(floor) + POOR_PREDICTION
        if iterations == limit or (closed and np.linalg.norm(step[POSE]) < config.converged):
            break
        if not closed:
            gate = floor + ANNEALING * (gate - floor)
    if config.confidence < 1:  # residuals share the map's errors, and matches slide along with a wrong pose
        belief = Belief(prior.time, belief.state, kalman_step(prior, belief.state, equations * config.confidence)[1])
    statistics = {"iterations": iterations, "degenerate_directions": degenerate, **condition_numbers(sums)}
    return Correction(belief, {**statistics, **matcher.statistics()})


def correct(prior: Belief, matcher: Matcher, config: Update, skewed: bool, mean_inlier_ratio: float) -> Correction:
    """Corrects the prior by one scan, which is `skewed` if it was deskewed without good IMU samples.

    If the scan then fits the map worse than usual, tries again with less trust in the prior, and keeps that result if
    it makes up half the difference.
    """
    first = iterated_update(prior, matcher, config, skewed)
    if skewed or first.statistics["agreement"] >= mean_inlier_ratio - RETRY_DROP:
        return first
    inflated = Belief(prior.time, prior.state, prior.covariance + np.diag(np.repeat(RETRY_SIGMAS, 3) ** 2))
    second = iterated_update(inflated, matcher, config, skewed)
    recovered = second.statistics["agreement"] - first.statistics["agreement"]
    return second if recovered > (mean_inlier_ratio - first.statistics["agreement"]) / 2 else first
