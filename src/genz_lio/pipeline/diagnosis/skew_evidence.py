"""Sums the scans' residual skew, to tell whether their point times do not hold."""

from __future__ import annotations

from genz_lio.core.data import Estimate

MEMORY = 0.99  # per scan
LEAST_SHARE = 0.1  # of the turns. Scans that are deskewed twice pass it clearly; sound ones only within the noise.
SIGNIFICANT = 3.5  # standard deviations, both by the residuals' variances and by the scans' own scatter


class SkewEvidence:
    def __init__(self) -> None:
        self._score = self._information = self._signed = self._squared = 0.0

    def add(self, estimate: Estimate) -> None:
        """Each scan's score is standardised, so that one brisk turn does not decide alone."""
        score, information = estimate.deskewing.residual if estimate.deskewing else (0.0, 0.0)
        if information > 1e-3:
            self._score, self._information = MEMORY * self._score + score, MEMORY * self._information + information
            self._signed = MEMORY * self._signed + score / information**0.5
            self._squared = MEMORY**2 * self._squared + score**2 / information

    @property
    def clear(self) -> bool:
        beyond = self._score - LEAST_SHARE * self._information > SIGNIFICANT * self._information**0.5
        return beyond and self._signed > SIGNIFICANT * self._squared**0.5
