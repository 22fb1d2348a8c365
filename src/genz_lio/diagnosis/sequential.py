"""A sequential test: a reading is accepted only once it has explained one stretch after another best."""

from __future__ import annotations

from collections import defaultdict
from typing import Mapping

from genz_lio.diagnosis.findings import Finding
from genz_lio.diagnosis.hypotheses import Score

GREATEST_GAIN = 1.0  # of the misfit in one stretch, since a run can go astray by chance
DECISIVE = 1.2  # the sum of the gains at which a reading is accepted, and its negative at which it is given up
TOLL = 0.1  # taken off each gain, so that a reading that never tells is given up too


class SequentialTest:
    def __init__(self) -> None:
        self._sums: dict[str, float] = defaultdict(float)

    @property
    def lead(self) -> float:
        """The greatest sum, as a share of what is decisive."""
        return max(self._sums.values(), default=0.0) / DECISIVE

    def is_open(self, name: str) -> bool:
        """Once one reading leads, it alone is tested further."""
        return self._sums[name] > (DECISIVE / 2 if self.lead > 0.5 else -DECISIVE)

    def add(self, present: Score, others: Mapping[str, Score]) -> Finding | None:
        """Takes in one stretch's scores. A reading gains what it is better than every other, if it is consistent."""
        accepted = None
        for name, score in others.items():
            gain = present.misfit - score.misfit
            if gain > 0:
                rivals = [other.misfit for other in (present, *others.values()) if other is not score]
                gain = max(min(rivals) - score.misfit, 0.0) if score.consistent and score.finding else 0.0
            self._sums[name] += min(max(gain - TOLL, -GREATEST_GAIN), GREATEST_GAIN)
            if self._sums[name] >= DECISIVE:
                accepted = score.finding
        return accepted
