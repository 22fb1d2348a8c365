"""The node's latency on a 128-beam bag that is played in real time."""

from __future__ import annotations

import os
import shlex
import shutil
import sys
from itertools import product
from pathlib import Path
from urllib.parse import urlparse

from genz_lio.batch.measure import measure
from genz_lio.batch.tables import markdown
from genz_lio.benchmark.localisation import large_map
from genz_lio.benchmark.suite import Suite
from genz_lio.errors import InputError
from genz_lio.recordings.run_folder import read_summary
from genz_lio.scoring.datasets import score_files

_PINNED = '#!/bin/sh\ncase " $* " in *" play "*) exec {0} "$@";; esac\nexec taskset -c {1} {0} "$@"\n'


def _one_core(folder: Path) -> str:
    """The setting that holds the node, but not the bag's player, to one core."""
    script = folder / "pinned-python"
    script.write_text(_PINNED.format(shlex.quote(sys.executable), max(os.sched_getaffinity(0))))
    script.chmod(0o755)
    return f"GENZ_LIO_PYTHON={script}"


def run(suite: Suite) -> str:
    port = urlparse(os.environ.get("ROS_MASTER_URI", "")).port
    if not (shutil.which("roslaunch") and port):
        raise InputError("This part needs ROS; run it through scripts/benchmark.sh.")
    rows, folder, pinned = [], suite.folder / "realtime", [_one_core(suite.folder)]
    cases = {
        "10 Hz, one core": ("field", pinned, []),
        "20 Hz, one core": ("field-20hz", pinned, []),
        "10 Hz, with the large map": ("field", [], [f"map:={large_map(suite)}"]),
    }
    for seed, (name, (scene, settings, arguments)) in product(suite.seeds, cases.items()):
        with suite.bag(scene, seed) as bag:
            launch = "roslaunch", "-p", port, "genz_lio", "odometry.launch", f"bag:={bag}", "exit_at_end:=true"
            output = f"output:={suite.fresh(folder.name)}"
            measure(["env", *settings, *launch, *arguments, output], suite.folder / "ros.log")
            summary, (figures, _) = read_summary(folder), score_files(folder, bag.with_suffix(".tum"))
        latency = {f"latency {key} ms": value for key, value in summary["latency_ms"].items()}
        counts = {"scans": suite.recording(scene, seed).scan_count, "poses": summary["scans"]["used"]}
        rows.append({"case": name, "seed": seed, **counts, **latency, "ATE m": figures["ate"]})
        suite.log(f"{rows[-1]} {summary.get('localisation', {}).get('text', '')}")
    return markdown(rows)
