"""Runs one version of this package on a bag, as `genz-lio run` does, and keeps what the benchmark scores.

python record_track.py BAG WORK RUNS     RUNS is JSON: for each file to write, the presets, file and settings.

It is run by its path with any commit's source on PYTHONPATH, so it uses only what every commit since b67fc80 has.
"""

from __future__ import annotations

import json
import sys
import traceback
from pathlib import Path
from time import process_time
from typing import Any

from genz_lio.process import prepare, run_and_exit


def record(bag: Path, work: Path, target: str, presets: list[str], file: str, settings: list[str]) -> None:
    import numpy as np

    from genz_lio.config.files import load_config
    from genz_lio.events import EventLog
    from genz_lio.recordings import offline, run_folder

    rows: list[tuple[Any, ...]] = []

    class Recorded(run_folder.RunFolder):
        def add(self, estimate: Any, pose: np.ndarray, milliseconds: float, segment: int) -> None:
            if not self.used:  # a mended run begins again
                rows.clear()
            time, tracking = estimate.time - estimate.calibration.time_offset, estimate.status.value == "tracking"
            sigma = np.linalg.eigvalsh(estimate.pose_covariance[:3, :3])[-1] ** 0.5
            rows.append((time, pose, tracking, sigma))
            super().add(estimate, pose, milliseconds, segment)

    setattr(offline, "RunFolder", Recorded)  # noqa: B010
    events, loaded = EventLog(), load_config(presets, Path(file) if file else None, settings)
    begun = process_time()
    try:
        offline.run([bag], loaded, offline.Options(work, overwrite=True), events)
    except Exception:  # the track is then short or empty, which counts as a failure
        traceback.print_exc()
    columns: dict[str, Any] = dict(zip(("times", "poses", "tracking", "sigmas"), zip(*rows)))
    np.savez(target, cpu_s=process_time() - begun, events=sorted({event.kind for event in events.events()}), **columns)


def main() -> None:
    from genz_lio.loading import load_estimator

    load_estimator()
    for target, configuration in json.loads(sys.argv[3]).items():
        record(Path(sys.argv[1]), Path(sys.argv[2]), target, *configuration)


if __name__ == "__main__":
    prepare()
    run_and_exit(main)
