"""The back end on generated routes: its error beside the odometry's, its false loops and its time."""

from __future__ import annotations

import os
import shutil
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any, Sequence

import numpy as np

from genz_lio.batch.tables import cell, markdown
from genz_lio.benchmark.heats import Case
from genz_lio.benchmark.route_trial import TWO_DAYS, Result, trial
from genz_lio.benchmark.suite import Suite
from genz_lio.benchmark.trials import cases
from genz_lio.loading import load_estimator

ROUTES = "blocks", "floors", "ring", "aisles", "yard"


def _trial(folder: Path, keep: bool, case: Case) -> Result:
    folder = folder / "routes" / f"{case.scene}-{case.seed}"
    try:
        return trial(*case, folder)
    finally:
        if not keep:
            shutil.rmtree(folder, ignore_errors=True)


def _mean(values: Sequence[float]) -> float:
    return float(np.exp(np.log(values).mean()))


def _row(results: Sequence[Result]) -> dict[str, Any]:
    ratios = [result.refined / result.odometry for result in results]
    return {
        "trials": len(results),
        "odometry": _mean([result.odometry for result in results]),
        "refined": _mean([result.refined for result in results]),
        "ratio": _mean(ratios),
        "worst ratio": max(ratios),
        "with a loop": sum(result.loops > 0 for result in results),
        "false loops": f"{sum(result.false_loops for result in results)} of {sum(result.loops for result in results)}",
        "time": _mean([result.time for result in results]),
        "longest time": max(result.time for result in results),
    }


def run(suite: Suite) -> str:
    """Runs that `--keep-bags` has kept are only refined again."""
    if suite.only:
        chosen = [Case(scene, seed) for scene in suite.scenes(ROUTES) for seed in suite.seeds]
    else:
        chosen = [Case(ROUTES[case.seed % len(ROUTES)], case.seed) for case in cases(suite, 100)]
    results = []
    with get_context("fork").Pool(len(os.sched_getaffinity(0)), load_estimator) as pool:
        for result in pool.imap(partial(_trial, suite.folder, suite.keep_bags), chosen):
            suite.log(" ".join(map(cell, result)))
            results.append(result)
    return table(results)


def table(results: Sequence[Result]) -> str:
    groups = {scene: [result for result in results if result.scene == scene] for scene in ROUTES}
    groups["the first three, which loop"] = [result for result in results if result.scene in ROUTES[:3]]
    rows = [{"route": name, **_row(group)} for name, group in groups.items() if group]
    text = f"{len(results)} simulated routes, from {results[0].scene} {results[0].seed}. Errors are ATEs in metres."
    if days := [result.together for result in groups[TWO_DAYS]]:
        text += f" Under one alignment, two days have {cell(_mean(days))}, and {cell(max(days))} at worst."
    return f"{text}\n\n{markdown(rows)}"
