"""The figures of many trials, and their paired differences with bootstrap intervals."""

from __future__ import annotations

from typing import Callable, NamedTuple, Sequence

import numpy as np

from genz_lio.batch.tables import cell
from genz_lio.benchmark.heats import Heat
from genz_lio.benchmark.outcomes import Outcome

RESAMPLES = 2000
ERRORS = 1e-3, 100.0  # m, between which an ATE is held; a run with no trajectory has the greatest


class Error(NamedTuple):
    """A statistic of the trials' ATEs. Contenders are compared by its ratio."""

    of_rows: Callable[[np.ndarray], np.ndarray]

    def values(self, heats: Sequence[Heat], contender: int, draws: np.ndarray) -> np.ndarray:
        return self.of_rows(np.clip([heat.outcomes[contender].ate for heat in heats], *ERRORS)[draws])

    def text(self, value: float) -> str:
        return cell(value)

    def change(self, values: np.ndarray, base: np.ndarray) -> str:
        ratios = values / base
        return "{:.2f} ({:.2f} to {:.2f})".format(ratios[0], *np.percentile(ratios[1:], (2.5, 97.5)))


class Share(NamedTuple):
    """Of trials or of scans, in percent. Contenders are compared by its difference."""

    flags: Callable[[Outcome], Sequence[bool] | np.ndarray]  # one for each that a trial adds to the whole
    sound_only: bool = False

    def values(self, heats: Sequence[Heat], contender: int, draws: np.ndarray) -> np.ndarray:
        flags = [self.flags(heat.outcomes[contender]) if heat.sound or not self.sound_only else [] for heat in heats]
        part, whole = np.array([(np.sum(each), len(each)) for each in flags])[draws].sum(axis=1).T
        return 100 * part / np.where(whole, whole, np.nan)

    def text(self, value: float) -> str:
        return "-" if np.isnan(value) else f"{value:.1f}%"

    def change(self, values: np.ndarray, base: np.ndarray) -> str:
        changes = values - base
        if np.isnan(changes[0]):
            return "-"
        return "{:+.1f} ({:+.1f} to {:+.1f})".format(changes[0], *np.nanpercentile(changes[1:], (2.5, 97.5)))


INTERVENED = "refusal, mend or new map"
FIGURES: dict[str, Error | Share] = {
    "median ATE": Error(lambda rows: np.median(rows, axis=1)),
    "95th percentile": Error(lambda rows: np.percentile(rows, 95, axis=1)),
    "geometric mean": Error(lambda rows: np.exp(np.log(rows).mean(axis=1))),
    "failed": Share(lambda run: [run.failed]),
    "beyond 3 deviations": Share(lambda run: run.deviations > 3),
    "wrong but `tracking`": Share(lambda run: run.wrong & run.tracking),
    "sound but not `tracking`": Share(lambda run: ~run.tracking[~run.wrong], sound_only=True),
    INTERVENED: Share(lambda run: [] if run.interventions is None else [bool(run.interventions)], sound_only=True),
}


def rates(heats: Sequence[Heat], contender: int) -> dict[str, str]:
    as_drawn = np.arange(len(heats))[None]
    return {name: figure.text(float(figure.values(heats, contender, as_drawn)[0])) for name, figure in FIGURES.items()}


def changes(heats: Sequence[Heat], contender: int) -> dict[str, str]:
    """Against the first contender, with 95% intervals. Whole trials are resampled, the same ones for both."""
    draws = np.random.default_rng(0).integers(len(heats), size=(RESAMPLES, len(heats)))
    draws[0] = np.arange(len(heats))
    return {
        name: figure.change(figure.values(heats, contender, draws), figure.values(heats, 0, draws))
        for name, figure in FIGURES.items()
    }
