"""The iterated update of the error-state Kalman filter (Algorithm 3)."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from genz_lio.config.schema import Update
from genz_lio.core.calibration import CLOCK_STEP, with_rotation_held
from genz_lio.core.data import ResidualSkew
from genz_lio.core.inertial.sweep import SLICES
from genz_lio.core.matching.matcher import Matcher
from genz_lio.core.matching.residuals import NONE_WEAK
from genz_lio.core.maths import so3
from genz_lio.core.maths.matrices import identity
from genz_lio.core.state import MOTION, POSE, POSITION, ROTATION, VELOCITY, Belief, State, by_part
from genz_lio.core.update.degeneracy import Firmness, condition_numbers, firmness, shared_tilt, weak_directions
from genz_lio.core.update.residual_skew import residual_skew

POOR_PREDICTION = 0.05  # m of `Matcher.point_sigma` above which the gates close over several iterations
ANNEALING = 0.25  # the share of a wide gate's variance that is kept from one iteration to the next
RETRY_DROP = 0.1  # of the inlier ratio
SKEW = np.diag(np.repeat((0.15, 0.03), 3) ** 2)  # m and rad by which a badly deskewed scan may mislead
# Added to the prior for a second try. A knock turns the rig at any time. But the position can only have gone astray
# as far as the IMU is in doubt: a prior that is wider than that lets a mirror's image overrule a sound IMU.
KNOCK, ASTRAY = by_part((ROTATION, 0.02)), by_part((POSITION, 0.15), (VELOCITY, 0.5))
FULL_DOUBT, LEAST_DOUBT = 1 / 15, 0.1  # the velocity's deviation in m/s at which all of ASTRAY counts; its least share
GREATEST_LEAP = 4.0  # of that prior's deviations: a mirror that fills the view can be fitted by a wilder motion
# Nearest points slide along with a wrong pose, and the map then follows it. A filter that took that map for fixed would
# swing about the truth. So the position takes on this many times the scan's own variance, if all matches are such.
# Not along a free direction, though: there the beams' pattern would then outweigh the IMU.
SLIDING = 4.0
SLIDING_SPEED = 2.0  # per s², likewise for the velocity, which must be able to catch up with a lasting slide
SCATTER = np.diag(np.repeat((3e-4, 6e-5), 3) ** 2)  # m and rad of error that all residuals of a scan share


class Correction(NamedTuple):
    posterior: Belief
    statistics: dict[str, Any]  # the fields of Statistics that the update decides
    firmness: Firmness
    overlap: float  # the share of the scan that found a match
    fit: float  # see NormalEquations
    skew: ResidualSkew
    shift: float  # m from the prior's position
    leap: float  # the greatest change of the pose, in the prior's deviations


def state_equations(slices: np.ndarray, jacobians: np.ndarray, shared: np.ndarray) -> np.ndarray:
    """The (n, n + 1) H^T R^-1 [H z] of the state, from the slices' equations and (SLICES, 6, n) Jacobians.

    All residuals may share an error: a twist of the 6x6 covariance `shared`, which is marginalised out.
    """
    mixed = np.concatenate((slices[:, :, :6] @ jacobians, slices[:, :, 6:]), axis=2)
    equations = jacobians.reshape(-1, jacobians.shape[2]).T @ mixed.reshape(-1, mixed.shape[2])
    if not shared.any():
        return equations
    coupling, information = mixed.sum(axis=0), slices[:, :, :6].sum(axis=0)
    return equations - coupling[:, :-1].T @ shared @ np.linalg.solve(identity(6) + information @ shared, coupling)


def kalman_step(prior: Belief, state: State, equations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The step from `state` to the maximum of the linearised posterior, and that posterior's covariance.

    Neither the prior nor the information is inverted, so either may be singular.
    """
    information, gradient, covariance = equations[:, :-1], equations[:, -1], prior.covariance.copy()
    offset = state.minus(prior.state)[: prior.size]
    inverse_jacobian = so3.right_jacobian(offset[ROTATION])
    covariance[ROTATION] = inverse_jacobian @ covariance[ROTATION]
    covariance[:, ROTATION] = covariance[:, ROTATION] @ inverse_jacobian.T
    covariance = np.linalg.solve(identity(prior.size) + covariance @ information, covariance)
    covariance[prior.covariance.diagonal() == 0] = 0.0  # rounding must not free what is not estimated
    return covariance @ (information @ offset - gradient) - offset, (covariance + covariance.T) / 2


def iterated_update(prior: Belief, matcher: Matcher, config: Update, skewed: bool) -> Correction:
    sweep, belief, iterations = matcher.sweep, prior, 0
    jacobians, gate = sweep.jacobians[:, :, : prior.size], sweep.twist_covariance(prior.covariance)
    limit = config.max_iterations * (3 if matcher.point_sigma(gate) > POOR_PREDICTION else 1)
    spin_axis = sweep.map_from_lidar(prior.state)[:3, 2]
    while True:
        summed = matcher.linearise(belief.state, gate)
        sums = summed(NONE_WEAK)
        if config.degeneracy and len(weak := weak_directions(sums)):
            sums = summed(weak)
        shared = shared_tilt(sums.planar_share if config.beam_aware else 1.0, spin_axis) + SKEW * skewed
        equations = state_equations(sums.slices * config.confidence, jacobians, shared + SCATTER * config.robust)
        step, covariance = kalman_step(prior, belief.state, equations)
        belief, iterations = Belief(prior.time, belief.state.plus(step), covariance), iterations + 1
        floor = sweep.twist_covariance(covariance)
        closed = matcher.point_sigma(gate) < matcher.point_sigma(floor) + POOR_PREDICTION
        if iterations == limit or (closed and np.linalg.norm(jacobians @ step) < config.converged * SLICES**0.5):
            break
        if not closed:
            gate = floor + ANNEALING * (gate - floor)
    belief, firm = belief if sweep.turning else with_rotation_held(prior, belief), firmness(sums, matcher.scale)
    if config.beam_aware:
        slide = (1 - sums.planar_share) ** 2 * firm.held
        belief.covariance[POSITION, POSITION] += SLIDING * slide
        belief.covariance[VELOCITY, VELOCITY] += SLIDING_SPEED * slide
    statistics = {"iterations": iterations, "degenerate_directions": firm.free_directions, **condition_numbers(sums)}
    skew = residual_skew(sums.slices, sweep.turns)
    change = belief.state.minus(prior.state)[POSE]
    sizes = math.hypot(*change[POSITION]), float(np.abs(change / prior.sigmas()[POSE]).max())
    return Correction(belief, {**statistics, **matcher.statistics()}, firm, matcher.overlap(), sums.fit, skew, *sizes)


def correct(prior: Belief, matcher: Matcher, config: Update, skewed: bool, mean_inlier_ratio: float) -> Correction:
    """Corrects the prior by one scan, which is `skewed` if it was deskewed without good IMU samples.

    If the scan then fits the map worse than usual, tries again with less trust in the prior, and keeps that result if
    it restores the inlier ratio by a much closer fit. Its gates are wider, so more matches alone would prove nothing.
    """
    first = iterated_update(prior, matcher, config, skewed)
    if skewed or first.statistics["agreement"] >= mean_inlier_ratio - RETRY_DROP:
        return first
    sigmas = prior.sigmas()
    doubt = min(max(sigmas[VELOCITY].min() / FULL_DOUBT, LEAST_DOUBT), 1.0)
    inflated = prior.widened(KNOCK + doubt * ASTRAY + CLOCK_STEP * (sigmas > 0))
    second = iterated_update(inflated, matcher, config, skewed)
    restored = second.statistics["agreement"] > mean_inlier_ratio - RETRY_DROP / 2
    leap = np.abs(second.posterior.state.minus(prior.state)[MOTION] / inflated.sigmas()[MOTION]).max()
    return second if second.fit > first.fit + RETRY_DROP and restored and leap < GREATEST_LEAP else first
