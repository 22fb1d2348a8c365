"""Time and memory beside the peers, one after the other on the same bags. Nothing is kept between runs."""

from __future__ import annotations

from itertools import product
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

from genz_lio.batch.measure import GENZ_LIO, measure
from genz_lio.batch.tables import as_csv, markdown
from genz_lio.benchmark.competitors import AUTHORS, run_peer
from genz_lio.benchmark.peers import OURS
from genz_lio.benchmark.suite import KITTI, ORDINARY, Suite
from genz_lio.recordings.files import write_text
from genz_lio.recordings.run_folder import read_summary

RKO = "RKO-LIO"
RELEASES = FIRST, SECOND = "88fd6c4", "b67fc80"  # the yardsticks of the CPU time and of the memory
RATIOS = {
    "scan: authors": (AUTHORS, "scan_ms"),
    "scan: RKO-LIO": (RKO, "scan_ms"),
    "wall: authors": (AUTHORS, "wall_s"),
    "wall: RKO-LIO": (RKO, "wall_s"),
    "CPU: authors": (AUTHORS, "cpu_s"),
    f"CPU: {FIRST}": (FIRST, "cpu_s"),
    f"scan: {FIRST}": (FIRST, "scan_ms"),
    f"scan: {SECOND}": (SECOND, "scan_ms"),
}
OWN = {"our scan ms": "scan_ms", "our CPU ms a scan": "cpu_ms"}


def table(rows: list[dict[str, Any]]) -> str:
    """Of the means over the runs that finished. Ratios are theirs over ours."""

    def figure(scene: str, method: str, key: str) -> float | None:
        values = [row[key] for row in rows if (row["scene"], row["method"]) == (scene, method) and key in row]
        return mean(values) if values else None

    lines: list[dict[str, Any]] = []
    memory: list[dict[str, Any]] = []
    for scene in dict.fromkeys(row["scene"] for row in rows):
        pairs = {title: (figure(scene, peer, key), figure(scene, OURS, key)) for title, (peer, key) in RATIOS.items()}
        ratios = {title: theirs / ours if theirs and ours else None for title, (theirs, ours) in pairs.items()}
        lines.append({"scene": scene, **{title: figure(scene, OURS, key) for title, key in OWN.items()}, **ratios})
        memory.append(
            {"peak MB": scene, **{name: figure(scene, name, "pss_mb") for name in (OURS, SECOND, AUTHORS, RKO)}}
        )
    columns = {title: [line[title] for line in lines if line[title]] for title in RATIOS}
    means = {title: geometric_mean(values) for title, values in columns.items() if values}
    return f"{markdown([*lines, {'scene': 'geometric mean', **means}])}\n{markdown(memory)}"


def _ours(suite: Suite, bag: Path, source: Path | None = None) -> dict[str, Any]:
    """`source` holds another version of this package."""
    work = suite.fresh("ours")
    command = [*(("env", f"PYTHONPATH={source}") if source else ()), *GENZ_LIO, "run", bag, "-o", work, "--overwrite"]
    measure([*command, "--duration", 1], work / "log.txt")  # fills the kernels' cache
    usage = measure(command, work / "log.txt", sample_memory=True)
    if usage.status:
        return {"status": "failed"}
    summary = read_summary(work)
    times = {"scan_ms": summary["scan_ms"]["mean"], "cpu_ms": 1e3 * usage.cpu_s / summary["scans"]["used"]}
    return {"status": "ok", **times, **usage.cost, "pss_mb": usage.pss_mb}


def run(suite: Suite) -> str:
    rows: list[dict[str, Any]] = []
    sources = {name: suite.folder / name / "src" for name in RELEASES}  # scripts/benchmark.sh puts them there
    for scene, seed in product(suite.scenes((*ORDINARY, "kitti-00", KITTI)), suite.seeds):
        with suite.bag(scene, seed) as bag:
            runs = {OURS: _ours(suite, bag)}
            runs.update({name: _ours(suite, bag, source) for name, source in sources.items() if source.is_dir()})
            runs.update({peer: run_peer(peer, suite, scene, bag) for peer in (AUTHORS, RKO)})
        rows += [{"scene": scene, "seed": seed, "method": name, **figures} for name, figures in runs.items()]
        suite.log(f"{scene} {seed}")
    write_text(suite.folder / "speed.csv", as_csv(rows))
    return table(rows)
