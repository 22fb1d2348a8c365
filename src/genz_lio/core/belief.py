"""A state with its covariance. Every change of the filter's covariance is one of the methods here."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from genz_lio.core.maths import so3
from genz_lio.core.maths.matrices import identity
from genz_lio.core.state import FULL_SIZE, POSE, ROTATION, State


@dataclass(frozen=True)
class Belief:
    """A state at a time (s), with the covariance of its first `size` errors. A variance of 0 fixes a value."""

    time: float
    state: State
    covariance: np.ndarray

    def __post_init__(self) -> None:
        self.covariance.flags.writeable = False

    @classmethod
    def independent(cls, time: float, state: State, sigmas: np.ndarray) -> Belief:
        """With uncorrelated errors of these standard deviations."""
        return cls(time, state, np.diag(sigmas**2))

    @property
    def size(self) -> int:
        return len(self.covariance)

    def pose_covariance(self) -> np.ndarray:
        """6x6: position, then rotation about the world's axes."""
        turn = self.state.world_side()
        return turn @ self.covariance[POSE, POSE] @ turn.T

    def sigmas(self) -> np.ndarray:
        """(FULL_SIZE,) standard deviations, which are 0 for what is not estimated."""
        sigmas = np.zeros(FULL_SIZE)
        sigmas[: self.size] = np.sqrt(np.maximum(self.covariance.diagonal(), 0))
        return sigmas

    def transformed(self, state: State, jacobian: np.ndarray) -> Belief:
        """The belief in another state, whose error is the (n, size) `jacobian` times this one's."""
        return Belief(self.time, state, jacobian @ self.covariance @ jacobian.T)

    def propagated(self, time: float, state: State, transition: np.ndarray, noise: np.ndarray) -> Belief:
        """The Kalman filter's prediction, from a transition and a process noise of FULL_SIZE."""
        kept = slice(self.size), slice(self.size)
        return Belief(time, state, transition[kept] @ self.covariance @ transition[kept].T + noise[kept])

    def widened(self, sigmas: np.ndarray) -> Belief:
        """With independent errors of these (FULL_SIZE,) standard deviations added."""
        return Belief(self.time, self.state, self.covariance + np.diag(sigmas[: self.size] ** 2))

    def widened_by(self, part: slice, added: np.ndarray) -> Belief:
        """With a covariance added to that of one part of the state."""
        covariance = self.covariance.copy()
        covariance[part, part] += added
        return Belief(self.time, self.state, covariance)

    def measured(self, jacobian: np.ndarray, innovation: np.ndarray, noise: np.ndarray) -> Belief:
        """After a linear measurement with an (n, size) Jacobian and an n x n covariance."""
        rows = jacobian @ self.covariance
        gain = np.linalg.solve(rows @ jacobian.T + noise, rows).T
        return Belief(self.time, self.state.plus(gain @ innovation), self.covariance - gain @ rows)

    def iterated(self, state: State, equations: np.ndarray) -> tuple[np.ndarray, Belief]:
        """One iteration of Algorithm 3: the step from `state` to the linearised posterior, and that posterior.

        This belief is the prior, and `equations` is H^T R^-1 [H z] at `state`. Neither is inverted, so either may be
        singular.
        """
        information = equations[:, :-1]
        gradient = equations[:, -1]
        offset = state.minus(self.state)[: self.size]
        turn = so3.right_jacobian(offset[ROTATION])
        covariance = self.covariance.copy()
        covariance[ROTATION] = turn @ covariance[ROTATION]
        covariance[:, ROTATION] = covariance[:, ROTATION] @ turn.T
        covariance = np.linalg.solve(identity(self.size) + covariance @ information, covariance)
        covariance[self.covariance.diagonal() == 0] = 0.0  # rounding must not free what is not estimated
        step = covariance @ (information @ offset - gradient) - offset
        return step, Belief(self.time, state.plus(step), (covariance + covariance.T) / 2)

    def without_learning(self, part: slice, earlier: Belief) -> Belief:
        """With one part as the `earlier` belief had it. Given that part, the rest stays as this belief has it."""
        if not earlier.covariance[part, part].any():
            return self
        rows = self.covariance[part]
        gain = np.linalg.solve(rows[:, part], rows).T
        step = earlier.state.minus(self.state)[part]
        learnt = earlier.covariance[part, part] - rows[:, part]
        return Belief(self.time, self.state.plus(gain @ step), self.covariance + gain @ learnt @ gain.T)
