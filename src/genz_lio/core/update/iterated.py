"""The iterated update of the error-state Kalman filter (Algorithm 3)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from genz_lio.config.schema import Update
from genz_lio.core.belief import Belief
from genz_lio.core.data import Statistics
from genz_lio.core.inertial.sweep import SLICES
from genz_lio.core.matching.matcher import Matcher
from genz_lio.core.matching.residuals import NONE_WEAK
from genz_lio.core.maths.matrices import identity
from genz_lio.core.state import POSITION, VELOCITY
from genz_lio.core.update.degeneracy import Localisability, condition_numbers, localisability, weak_directions

POOR_PREDICTION = 0.05  # m of `Matcher.point_sigma` above which the gates close over several iterations
ANNEALING = 0.25  # the share of a wide gate's variance that is kept from one iteration to the next
SKEW = np.diag(np.repeat((0.15, 0.03), 3) ** 2)  # m and rad by which a badly deskewed scan may mislead
# Nearest points slide along with a wrong pose, and the map then follows it. A filter that took that map for fixed would
# swing about the truth. So the position takes on this many times the scan's own variance, if all matches are such.
# Not along a free direction, though: there the beams' pattern would then outweigh the IMU.
SLIDING = 4.0
SLIDING_SPEED = 2.0  # per s², likewise for the velocity, which must be able to catch up with a lasting slide


class Correction(NamedTuple):
    posterior: Belief
    statistics: Statistics
    localisability: Localisability
    overlap: float  # the share of the scan that found a match
    fit: float  # see NormalEquations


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


def iterated_update(prior: Belief, matcher: Matcher, config: Update, skewed: bool) -> Correction:
    """Corrects the prior by one scan, which is `skewed` if it was deskewed without good IMU samples."""
    sweep, belief, iterations = matcher.sweep, prior, 0
    jacobians, gate = sweep.jacobians[:, :, : prior.size], sweep.twist_covariance(prior.covariance)
    limit = config.max_iterations * (3 if matcher.point_sigma(gate) > POOR_PREDICTION else 1)
    while True:
        summed = matcher.linearise(belief.state, gate)
        sums = summed(NONE_WEAK)
        if config.degeneracy and len(weak := weak_directions(sums)):
            sums = summed(weak)
        equations = state_equations(sums.slices * config.confidence, jacobians, SKEW * skewed)
        step, belief = prior.iterated(belief.state, equations)
        iterations += 1
        floor = sweep.twist_covariance(belief.covariance)
        closed = matcher.point_sigma(gate) < matcher.point_sigma(floor) + POOR_PREDICTION
        if iterations == limit or (closed and np.linalg.norm(jacobians @ step) < config.converged * SLICES**0.5):
            break
        if not closed:
            gate = floor + ANNEALING * (gate - floor)
    found = localisability(sums, matcher.scale)
    if config.beam_aware:
        slide = (1 - sums.planar_share) ** 2 * found.held
        belief = belief.widened_by(POSITION, SLIDING * slide).widened_by(VELOCITY, SLIDING_SPEED * slide)
    translation, rotation = condition_numbers(sums)
    statistics = matcher.statistics()._replace(
        iterations=iterations,
        translation_condition=translation,
        rotation_condition=rotation,
        degenerate_directions=found.degenerate_directions,
    )
    return Correction(belief, statistics, found, matcher.overlap(), sums.fit)
