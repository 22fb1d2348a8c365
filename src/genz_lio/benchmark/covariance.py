"""How well the published covariances describe the true errors."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.errors import PARTS, calibration_errors, squared_errors
from genz_lio.benchmark.suite import HARD, ORDINARY, Suite
from genz_lio.core.data import Estimate
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import replay

SCENES = (*ORDINARY, *HARD, "tunnel")  # the optical truth beside the real IMU has too noisy a velocity
CHI2_99 = 11.34  # of three degrees of freedom
CALIBRATED_AFTER = 170  # scans: 2 s of rest and 15 s of motion


class Consistency:
    def __init__(self) -> None:
        self._errors: dict[str, list[np.ndarray]] = defaultdict(list)
        self._calibrations: dict[str, list[dict[str, float]]] = defaultdict(list)

    def add(self, scene: str, recording: Recording, estimates: list[Estimate]) -> None:
        if scene in SCENES:
            self._errors[scene].append(squared_errors(recording, estimates))
            self._calibrations[scene].append(calibration_errors(recording, estimates[:CALIBRATED_AFTER][-1]))

    def table(self) -> str:
        """The calibration's errors are those of the worst seed."""
        rows = []
        for scene, found in self._calibrations.items():
            columns = np.vstack(self._errors[scene]).T
            cells = (f"{column.mean() / 3:.2f} ({100 * np.mean(column < CHI2_99):.0f}%)" for column in columns)
            worst = {key: max(item[key] for item in found) for key in found[0]}
            rows.append({"scene": scene, **dict(zip(PARTS, cells)), **worst})
        return markdown(rows)


def run(suite: Suite) -> str:
    consistency = Consistency()
    for scene, seed in ((scene, seed) for scene in suite.scenes(SCENES) for seed in suite.seeds):
        recording = suite.recording(scene, seed)
        consistency.add(scene, recording, [timed.estimate for timed in replay(recording)])
        suite.log(f"{scene} {seed}")
    return consistency.table()
