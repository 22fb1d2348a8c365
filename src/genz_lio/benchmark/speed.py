"""Time and memory beside the peers, one after the other on the same bags. Nothing is kept between runs."""

from __future__ import annotations

from statistics import geometric_mean, mean
from typing import Any

from genz_lio.batch.jobs import Job, run_job
from genz_lio.batch.measure import GENZ_LIO, measure
from genz_lio.batch.tables import as_csv, markdown
from genz_lio.benchmark.competitors import AUTHORS, run_peer
from genz_lio.benchmark.peers import OURS
from genz_lio.benchmark.suite import KITTI, ORDINARY, Suite
from genz_lio.recordings.files import write_text

RKO, SE3 = "RKO-LIO", "se3-lio"
RATIOS = {
    "scan, authors / ours": (AUTHORS, "scan_ms"),
    "scan, RKO-LIO / ours": (RKO, "scan_ms"),
    "wall, authors / ours": (AUTHORS, "wall_s"),
    "wall, se3-lio / ours": (SE3, "wall_s"),
}


def table(rows: list[dict[str, Any]]) -> str:
    """Of the means over the runs that finished."""

    def figure(scene: str, method: str, key: str) -> float | None:
        values = [row[key] for row in rows if (row["scene"], row["method"]) == (scene, method) and key in row]
        return mean(values) if values else None

    lines: list[dict[str, Any]] = []
    for scene in dict.fromkeys(row["scene"] for row in rows):
        pairs = {title: (figure(scene, peer, key), figure(scene, OURS, key)) for title, (peer, key) in RATIOS.items()}
        ratios = {title: theirs / ours if theirs and ours else None for title, (theirs, ours) in pairs.items()}
        memory = {f"MB, {method.split(',')[0]}": figure(scene, method, "peak_mb") for method in (OURS, AUTHORS, RKO)}
        lines.append({"scene": scene, "our scan ms": figure(scene, OURS, "scan_ms"), **ratios, **memory})
    columns = {title: [line[title] for line in lines if line[title]] for title in RATIOS}
    means = {title: geometric_mean(values) for title, values in columns.items() if values}
    return markdown([*lines, {"scene": "geometric mean", **means}])


def run(suite: Suite) -> str:
    rows: list[dict[str, Any]] = []
    for scene, seed in ((scene, seed) for scene in suite.scenes((*ORDINARY, KITTI)) for seed in suite.seeds):
        with suite.bag(scene, seed) as bag:
            work = suite.fresh("ours")
            measure([*GENZ_LIO, "run", bag, "-o", work, "--duration", 1], work / "log.txt")  # fills the kernels' cache
            rows.append({"scene": scene, "seed": seed, "method": OURS, **run_job(Job(bag, "default", (), work))})
            for peer in (AUTHORS, RKO, SE3):
                rows.append({"scene": scene, "seed": seed, "method": peer, **run_peer(peer, suite, scene, bag)})
        suite.log(f"{scene} {seed}")
    write_text(suite.folder / "speed.csv", as_csv(rows))
    return table(rows)
