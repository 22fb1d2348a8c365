"""The ground robots' scenes with wheel odometry and without."""

from __future__ import annotations

from itertools import product

import numpy as np

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.errors import ate, end_error
from genz_lio.benchmark.suite import Suite
from genz_lio.simulation.replay import Tape

TUNNEL, OTHERS = "service-tunnel", ("rover", "legged", "traffic", "traffic-moving")


def run(suite: Suite) -> str:
    rows = []
    for scene, flawed in product(suite.scenes((TUNNEL, *OTHERS)), (True, False)):
        if not flawed and scene != TUNNEL:
            continue
        errors, ends = [], []
        for seed in suite.seeds:
            recording = suite.recording(scene, seed, flawed)
            tape = Tape.of(recording).stored()
            for wheels in ((), list(recording.wheel_samples())):
                estimates = [timed.estimate for timed in tape._replace(wheels=wheels).play(recording.config())]
                errors.append(ate(recording, estimates))
            ends.append(end_error(recording, estimates))
        without, with_wheels = np.reshape(errors, (-1, 2)).mean(axis=0).tolist()
        rows.append({"scene": scene + ", no flaws" * (not flawed), "ATE without": without, "ATE with": with_wheels})
        if scene == TUNNEL:
            rows[-1].update({"worst end": np.linalg.norm(ends, axis=1).max(), "along": np.abs(ends)[:, 0].max()})
        suite.log(str(rows[-1]))
    return markdown(rows)
