"""Where a session's results go. `recordings` has the implementations, which write files."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from genz_lio.core.data import Estimate
from genz_lio.pipeline.tracker import Timed


class Recorder(Protocol):
    """Keeps the poses and statistics of a run."""

    @property
    def used(self) -> int:
        """The number of poses so far."""

    def add(self, estimate: Estimate, pose: np.ndarray, milliseconds: float, segment: int) -> None: ...

    def write_preview(self, points: np.ndarray) -> None: ...

    def close(self, scans_read: int, details: dict[str, Any]) -> dict[str, Any]: ...


class Archive(Protocol):
    """Keeps the (n, 4) points that leave the estimator's map."""

    def add(self, points: np.ndarray) -> None: ...

    def observe(self, result: Timed) -> None: ...

    def sample(self, live: np.ndarray, most: int) -> np.ndarray: ...
