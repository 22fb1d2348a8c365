"""The random trials with a sensor that fails: is it named, and does the stated uncertainty stay true?"""

from __future__ import annotations

from typing import Any, Sequence

import numpy as np

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.contenders import DEFAULTS, contender
from genz_lio.benchmark.heats import Heat, run_heats
from genz_lio.benchmark.rates import ERRORS
from genz_lio.benchmark.suite import FAILING_TRIAL, Suite
from genz_lio.benchmark.trials import cases
from genz_lio.simulation.failures import NAMED_BY, OUTAGES


def _kind(heat: Heat) -> str:
    return next(kind for kind in NAMED_BY if heat.description.startswith(kind))


def _row(heats: Sequence[Heat], k: int) -> dict[str, Any]:
    runs = [heat.outcomes[k] for heat in heats]
    posed = [run for run in runs if len(run.deviations)]
    row = {"trials": len(runs), "named": sum(NAMED_BY[_kind(heat)] in heat.outcomes[k].events for heat in heats)}
    if not posed:
        return {**row, **dict.fromkeys(("median ATE", "end within 3 deviations", "wrong but `tracking`"), "no poses")}
    return {
        **row,
        "median ATE": float(np.median(np.clip([run.ate for run in posed], *ERRORS))),
        "end within 3 deviations": f"{sum(run.deviations[-1] <= 3 for run in posed)} of {len(posed)}",
        "wrong but `tracking`": f"{np.concatenate([run.wrong & run.tracking for run in posed]).mean():.1%}",
    }


def run(suite: Suite) -> str:
    names = suite.compared or (DEFAULTS,)
    failing = [case._replace(scene=FAILING_TRIAL) for case in cases(suite._replace(only=()), 140)]
    heats = run_heats(suite, failing, [contender(name, suite.folder) for name in names])
    groups = {"any outage": OUTAGES, **{kind: (kind,) for kind in NAMED_BY}}
    parts = [f"{len(heats)} simulated recordings, from {heats[0].case}. Errors are in metres.\n"]
    for k, name in enumerate(names):
        chosen = {label: [heat for heat in heats if _kind(heat) in kinds] for label, kinds in groups.items()}
        parts.append(markdown([{name: label, **_row(some, k)} for label, some in chosen.items() if some]))
    return "\n".join(parts)
