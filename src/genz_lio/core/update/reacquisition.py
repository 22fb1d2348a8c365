"""Finds the place in the map again after track was lost. The gyro has kept the attitude, so only a shift is sought."""

from __future__ import annotations

from typing import Callable

import numpy as np

from genz_lio.core.belief import Belief
from genz_lio.core.state import POSITION
from genz_lio.core.update.iterated import Correction
from genz_lio.core.update.separation import IMPLAUSIBLE

CELL, CELLS = 0.4, 128  # m; and so many along each edge of the cube that is searched
REACH = CELL * CELLS / 2
CANDIDATES = 8


def plausible(belief: Belief, positions: np.ndarray) -> np.ndarray:
    """Whether the belief allows each of (..., 3) positions, to within a cell."""
    apart = positions - belief.state.position
    information = np.linalg.inv(belief.covariance[POSITION, POSITION] + CELL**2 * np.eye(3))
    return (apart @ information * apart).sum(axis=-1) < IMPLAUSIBLE


def likeliest_position(coasted: Belief, last_seen: np.ndarray) -> np.ndarray:
    """The IMU alone soon runs off. Once that is too far to search, the rig has stayed unless the IMU rules it out."""
    vague = 3 * coasted.sigmas()[POSITION].max() > REACH
    return last_seen if vague and plausible(coasted, last_seen) else coasted.state.position


def _spectrum(points: np.ndarray) -> np.ndarray:
    counts = np.histogramdd(points, CELLS, [(-REACH, REACH)] * 3)[0]
    return np.fft.rfftn(counts > 0)


def candidates(prior: Belief, rays: np.ndarray, mapped: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """The plausible positions near `centre` from which most of the (n, 3) rays end in cells of the `mapped` points."""
    from scipy import ndimage  # slow to import, and seldom needed

    votes = np.fft.fftshift(np.fft.irfftn(_spectrum(mapped - centre) * _spectrum(rays).conj()))
    peaks = np.argwhere((votes == ndimage.maximum_filter(votes, 3)) & (votes > 1))
    peaks = peaks[plausible(prior, centre + (peaks - CELLS // 2) * CELL)]
    return centre + (peaks[np.argsort(-votes[tuple(peaks.T)])[:CANDIDATES]] - CELLS // 2) * CELL


def _score(correction: Correction) -> float:
    """Walls and a floor fit all along a corridor, so the matches that face the weakest direction count too."""
    return float(correction.fit * np.linalg.eigvalsh(correction.localisability.support)[0])


def found_again(prior: Belief, positions: np.ndarray, update: Callable[[Belief], Correction]) -> Belief | None:
    """The prior at the one of the positions from which the scan fits, unless it fits half as well elsewhere."""
    jacobian = np.eye(prior.size)[POSITION]
    priors = [prior.measured(jacobian, place - prior.state.position, CELL**2 * np.eye(3)) for place in positions]
    tried = sorted(zip(map(update, priors), priors), key=lambda pair: -_score(pair[0]))
    good = [found.posterior.state.position for found, _ in tried if _score(found) >= _score(tried[0][0]) / 2]
    return tried[0][1] if good and np.ptp(good, axis=0).max() < CELL else None
