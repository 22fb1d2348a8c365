"""The rates of failure and of false alarm in random situations, and how two contenders differ on the same ones."""

from __future__ import annotations

from typing import Sequence

import numpy as np

from genz_lio.batch.tables import cell, markdown
from genz_lio.benchmark.contenders import DEFAULTS, commit_hash, contender
from genz_lio.benchmark.heats import Case, Heat, run_heats
from genz_lio.benchmark.rates import ERRORS, changes, rates
from genz_lio.benchmark.suite import SIMULATED, TRIAL, Suite
from genz_lio.errors import InputError

WORST = 5
CHANGES = "ratios of the errors, and differences of the shares in points, with 95% intervals"


def cases(suite: Suite, count: int) -> list[Case]:
    """`count` holds unless the user gave another, or named the seeds or the scenes."""
    if suite.only:
        return [Case(scene, seed) for scene in suite.scenes((TRIAL, *SIMULATED)) for seed in suite.seeds]
    commit = commit_hash(suite.seeds_of)
    if not commit:
        raise InputError(f"The seeds come from a commit's hash, and {suite.seeds_of!r} is no commit. Use --seeds-of.")
    return [Case(TRIAL, int(commit[:7], 16) + number) for number in range(suite.trials or count)]


def _listed(heats: Sequence[Heat], names: Sequence[str], badness: np.ndarray) -> str:
    rows = []
    for heat in (heats[k] for k in np.argsort(badness, kind="stable")[::-1][:WORST]):
        runs = (", ".join((cell(run.ate), *(run.interventions or ()))) for run in heat.outcomes)
        rows.append({"recording": str(heat.case), **dict(zip(names, runs)), "situation": heat.description})
    return markdown(rows)


def tables(heats: Sequence[Heat], names: Sequence[str]) -> str:
    errors = np.clip([[run.ate for run in heat.outcomes] for heat in heats], *ERRORS)
    parts = [
        f"{len(heats)} simulated recordings, from {heats[0].case}. Errors are in metres.\n",
        markdown([{"": name, **rates(heats, k)} for k, name in enumerate(names)]),
    ]
    if len(names) > 1:
        rows = [{"": name, **changes(heats, k)} for k, name in enumerate(names) if k]
        parts += [f"Against {names[0]}: {CHANGES}.\n", markdown(rows)]
    parts += [f"The worst for {names[0]}:\n", _listed(heats, names, errors[:, 0])]
    if len(names) == 2:
        parts += [f"The worst for {names[1]} against {names[0]}:\n", _listed(heats, names, errors[:, 1] / errors[:, 0])]
    return "\n".join(parts)


def run(suite: Suite) -> str:
    names = suite.compared or (DEFAULTS,)
    return tables(run_heats(suite, cases(suite, 200), [contender(name, suite.folder) for name in names]), names)
