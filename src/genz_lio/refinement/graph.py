"""The pose graph: the odometry's steps, the loops and gravity, solved by Gauss-Newton."""

from __future__ import annotations

from typing import NamedTuple, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu
from scipy.spatial.transform import Rotation

from genz_lio.geometry import inverse, skew
from genz_lio.refinement.keyframes import Keyframes, drift_between, levers, moved

JITTER = np.diag(np.repeat((1e-3, 1e-4), 3) ** 2)  # m² and rad² of any step
GAUGE = np.repeat((1e3, 50.0), 3)  # 1/m and 1/rad that hold the first pose. Gravity may tilt it.
GRAVITY_LASTS = 300.0  # m over which the errors of the vertical are alike, and so count once
SAMPLES = 96  # of the poses' errors, which give a deviation to within a tenth
MOST_ITERATIONS, SETTLED = 20, 1e-4  # m and rad


class Edge(NamedTuple):
    """Between two keyframes."""

    first: int
    second: int
    first_from_second: np.ndarray  # 4x4
    root: np.ndarray  # 6x6: times an error in the second's frame, it gives one of unit covariance

    @classmethod
    def of(cls, first: int, second: int, poses: Sequence[np.ndarray] | np.ndarray, information: np.ndarray) -> Edge:
        """From both poses in some world, and the information on the second there. That may be singular."""
        values, vectors = np.linalg.eigh(information)
        root = np.sqrt(np.maximum(values, 0))[:, None] * vectors.T @ np.kron(np.eye(2), poses[1][:3, :3])
        return cls(first, second, inverse(poses[0]) @ poses[1], root)


def _blocks(blocks: np.ndarray, columns: np.ndarray, count: int) -> sparse.spmatrix:
    """Rows of (n, k, 6) blocks, each in one of `count` columns of blocks."""
    shape = blocks.shape[1] * len(blocks), 6 * count
    return sparse.bsr_matrix((blocks, columns, np.arange(len(blocks) + 1)), shape).tocsr()


def factorised(jacobian: sparse.spmatrix) -> SuperLU:
    """Of the information, which needs no pivoting."""
    return splu((jacobian.T @ jacobian).tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0.0)


class Graph:
    """Its nodes are the keyframes with the numbers `rows`, and `poses` are theirs."""

    def __init__(self, keyframes: Keyframes, rows: np.ndarray, loops: Sequence[Edge] = ()) -> None:
        self.rows, self.poses, self.loops = rows, keyframes.poses[rows], list(loops)
        self.gravity_weight = 1.0
        self._first = self.poses[0]
        self._steps = [
            Edge.of(a, b, keyframes.poses[[a, b]], np.linalg.inv(drift_between(keyframes, a, b) + JITTER))
            for a, b in zip(rows, rows[1:])
        ]
        shares = np.diff(keyframes.travelled[rows], prepend=0) / GRAVITY_LASTS
        self._ups = keyframes.ups[rows] * (np.sqrt(shares) / keyframes.up_sigmas[rows])[:, None]

    def linearised(self) -> tuple[sparse.spmatrix, np.ndarray]:
        """The whitened Jacobian and residuals. Those of the loops come last."""
        count = len(self.rows)
        ups = (self.poses[:, :3, :3] @ self._ups[:, :, None])[:, :, 0] * self.gravity_weight**0.5
        tilts = np.concatenate((np.zeros((count, 2, 3)), -skew(ups)[:, :2]), axis=2)
        turn = Rotation.from_matrix(self.poses[0, :3, :3] @ self._first[:3, :3].T).as_rotvec()
        jacobians = [_blocks(np.diag(GAUGE)[None], np.zeros(1), count), _blocks(tilts, np.arange(count), count)]
        residuals = [GAUGE * np.append((self.poses[0] - self._first)[:3, 3], turn), ups[:, :2].ravel()]
        if edges := self._steps + self.loops:
            first, second, measured, roots = map(np.array, zip(*edges))
            first, second = self.rows.searchsorted(first), self.rows.searchsorted(second)
            expected, actual = self.poses[first] @ measured, self.poses[second]
            back = expected[:, :3, :3].transpose(0, 2, 1)
            by_second = np.concatenate((roots[:, :, :3] @ back, roots[:, :, 3:] @ back), axis=2)
            by_first = -by_second @ levers((actual - self.poses[first])[:, :3, 3])
            turns = Rotation.from_matrix(actual[:, :3, :3] @ back).as_rotvec()
            jacobians.append(_blocks(by_first, first, count) + _blocks(by_second, second, count))
            residuals.append((by_second @ np.hstack(((actual - expected)[:, :3, 3], turns))[:, :, None]).ravel())
        return sparse.vstack(jacobians, "csr"), np.concatenate(residuals)

    def optimise(self, iterations: int = MOST_ITERATIONS) -> None:
        for _ in range(iterations):
            jacobian, residuals = self.linearised()
            steps = -factorised(jacobian).solve(jacobian.T @ residuals).reshape(-1, 6)
            self.poses = moved(self.poses, steps)
            if np.abs(steps).max() < SETTLED:
                return

    def miss(self, edge: Edge) -> float:
        """The metres by which it disagrees with the poses."""
        first, second = self.poses[self.rows.searchsorted(edge[:2])]
        return float(np.linalg.norm((first @ edge.first_from_second - second)[:3, 3]))

    def loop_errors(self) -> np.ndarray:
        """Each loop's squared, whitened residual."""
        residuals = self.linearised()[1]
        return np.square(residuals[len(residuals) - 6 * len(self.loops) :]).reshape(-1, 6).sum(axis=1)

    def errors(self) -> np.ndarray:
        """(n, 6, SAMPLES): draws of all the poses' errors. They give the covariance between any two in linear time."""
        jacobian, residuals = self.linearised()
        noise = np.random.default_rng(0).standard_normal((len(residuals), SAMPLES))
        return factorised(jacobian).solve(jacobian.T @ noise).reshape(-1, 6, SAMPLES)

    def covariances(self, errors: np.ndarray, node: int) -> np.ndarray:
        """(n, 6, 6): that of one node's pose, given each of the others."""
        relative = errors[node] - levers((self.poses[node] - self.poses)[:, :3, 3]) @ errors
        return relative @ relative.transpose(0, 2, 1) / SAMPLES
