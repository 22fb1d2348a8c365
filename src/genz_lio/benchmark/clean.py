"""The accuracy on recordings without flaws."""

from __future__ import annotations

from statistics import mean

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.errors import ate
from genz_lio.benchmark.suite import ORDINARY, Suite
from genz_lio.simulation.replay import replay


def run(suite: Suite) -> str:
    rows = []
    for scene in suite.scenes(ORDINARY):
        recordings = (suite.recording(scene, seed, flawed=False) for seed in suite.seeds)
        errors = [ate(recording, [timed.estimate for timed in replay(recording)]) for recording in recordings]
        rows.append({"scene": scene, "ATE m": mean(errors), "worst seed": max(errors)})
        suite.log(str(rows[-1]))
    return markdown(rows)
