"""How much of a run can be trusted, and from when not."""

from __future__ import annotations

from typing import Any

import numpy as np

from genz_lio.core.data import Estimate, Status
from genz_lio.core.reasons import Reason

MOST_STRETCHES = 1000  # that are listed; the last one takes in all later ones
BRIEFEST_TRUST = 1.0  # s of tracking that end a stretch


class Verdict:
    def __init__(self) -> None:
        self._last: Estimate | None = None
        self._elapsed = self._route = self._tracked_route = 0.0
        self._poses = self._tracked = 0
        self._losses = {Reason.FOUND_AGAIN: 0, Reason.NEW_MAP: 0}
        self._stretches: list[dict[str, Any]] = []

    def add(self, estimate: Estimate, continues: bool) -> None:
        """Unless it `continues` the last estimate, it is the first in a new world."""
        tracking, step = estimate.status is Status.TRACKING, 0.0
        if self._last and continues:
            step = float(np.linalg.norm(estimate.belief.state.position - self._last.belief.state.position))
            self._elapsed += max(estimate.time - self._last.time, 0.0)  # the clock may have stepped back
        self._last, self._route, self._poses = estimate, self._route + step, self._poses + 1
        self._tracked_route, self._tracked = self._tracked_route + step * tracking, self._tracked + tracking
        if estimate.cause in self._losses:
            self._losses[estimate.cause] += 1
        if tracking:
            return
        stretches = self._stretches
        if not stretches or (self._elapsed - stretches[-1]["to"] > BRIEFEST_TRUST and len(stretches) < MOST_STRETCHES):
            stretches.append({"from": self._elapsed, "reason": estimate.reason})
        stretches[-1]["to"] = self._elapsed

    @property
    def tracked_share(self) -> float:
        return self._tracked / max(self._poses, 1)

    def summary(self) -> dict[str, Any]:
        """Times are seconds since the first pose."""
        if not self._last:
            return {}
        sigma = float(np.linalg.eigvalsh(self._last.pose_covariance[:3, :3])[-1] ** 0.5)
        figures = {"route_m": self._route, "trusted_m": self._tracked_route, "end_sigma_m": sigma}
        return {"text": self._text(sigma), **figures, "untrusted": self._stretches}

    def _text(self, sigma: float) -> str:
        if not self._stretches:
            return f"All of the route ({self._route:.1f} m) can be trusted."
        first, more = self._stretches[0], len(self._stretches) - 1
        until = "the end" if first["to"] == self._elapsed else f"{first['to']:.1f} s"
        later = f", and in {more} later stretch{'es' * (more > 1)}" if more else ""
        found, begun = self._losses.values()
        lost = f" Losses of track: {found} found again in the map, {begun} with a new map." if found + begun else ""
        return (
            f"{self._tracked_route:.1f} m of the route's {self._route:.1f} m ({100 * self._tracked // self._poses}% of "
            f"the poses) can be trusted. Not from {first['from']:.1f} s to {until}, where {first['reason']}{later}. "
            f"Later poses keep any error made there; the last is uncertain by {sigma:.2f} m.{lost}"
        )
