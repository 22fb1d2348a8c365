"""The node's latency on a 128-beam bag that is played in real time."""

from __future__ import annotations

import os
import shutil
from urllib.parse import urlparse

from genz_lio.batch.measure import measure
from genz_lio.batch.tables import markdown
from genz_lio.benchmark.suite import Suite
from genz_lio.errors import InputError
from genz_lio.recordings.run_folder import read_summary
from genz_lio.scoring.datasets import score_files


def run(suite: Suite) -> str:
    port = urlparse(os.environ.get("ROS_MASTER_URI", "")).port
    if not (shutil.which("roslaunch") and port):
        raise InputError("This part needs ROS; run it through scripts/benchmark.sh.")
    rows = []
    for seed in suite.seeds:
        with suite.bag("field", seed) as bag:
            folder = suite.folder / f"realtime-{seed}"
            shutil.rmtree(folder, ignore_errors=True)
            arguments = f"bag:={bag}", f"output:={folder}", "exit_at_end:=true"
            measure(["roslaunch", "-p", port, "genz_lio", "odometry.launch", *arguments], folder.with_suffix(".log"))
            summary, (figures, _) = read_summary(folder), score_files(folder, bag.with_suffix(".tum"))
        latency = {f"latency {name} ms": value for name, value in summary["latency_ms"].items()}
        counts = {"scans received": summary["scans"]["read"], "poses": summary["scans"]["used"]}
        rows.append({"seed": seed, **counts, **latency, "ATE m": figures["ate"]})
    return markdown(rows)
