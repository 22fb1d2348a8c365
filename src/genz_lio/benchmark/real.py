"""The errors on every real recording that has an IMU and a truth."""

from __future__ import annotations

from typing import Any

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.competitors import BY_PACKAGE
from genz_lio.benchmark.contenders import DEFAULTS, contender
from genz_lio.benchmark.heats import Case, run_heats
from genz_lio.benchmark.outcomes import Outcome
from genz_lio.benchmark.suite import REAL, Suite
from genz_lio.errors import InputError


def figures(run: Outcome) -> dict[str, Any]:
    row: dict[str, Any] = {"ATE, m": run.ate, "drift, m per 100 m": run.drift, "height, m": run.height}
    if run.ate == float("inf"):
        row = {"ATE, m": "no whole trajectory"}
    if len(run.tracking):
        row.update({"`tracking`": f"{run.tracking.mean():.0%}", "last error, deviations": float(run.deviations[-1])})
    return row if run.interventions is None else {**row, "steps taken": ", ".join(run.interventions) or "none"}


def run(suite: Suite) -> str:
    names = suite.compared or (DEFAULTS, "paper", *(BY_PACKAGE if suite.peers else ()))
    cases = [Case(scene) for scene in suite.scenes(list(REAL))]
    if not cases:
        raise InputError("There is no real recording to run; name their folder with --data.")
    heats = run_heats(suite, cases, [contender(name, suite.folder) for name in names])
    rows = ((heat.case, *pair) for heat in heats for pair in zip(names, heat.outcomes))
    return markdown([{"recording": str(case), "": name, **figures(run)} for case, name, run in rows])
