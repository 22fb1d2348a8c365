"""This package and its peers on the same bags, one after the other."""

from __future__ import annotations

import json
from statistics import geometric_mean, mean
from typing import Any, Iterator

from genz_lio.batch.jobs import Job, run_job
from genz_lio.batch.measure import GENZ_LIO, measure
from genz_lio.batch.tables import as_csv, cell, markdown
from genz_lio.benchmark import competitors
from genz_lio.benchmark.suite import KITTI, SIMULATED, Suite
from genz_lio.errors import InputError
from genz_lio.recordings.files import write_text

OURS, DEFAULT, TUNED, RKO = METHODS = "genz_lio", "authors, default", "authors, experiment", "RKO-LIO"
FIGURES = {
    "ate": "ATE m",
    "rpe": "RPE m",
    "scan_ms": "scan ms",
    "p95_ms": "p95 ms",
    "wall_s": "wall s",
    "cpu_s": "CPU s",
    "peak_mb": "peak MB",
}


def _one_bag(suite: Suite, scene: str, seed: int) -> Iterator[dict[str, Any]]:
    assert suite.peers
    work = suite.folder / "runs" / f"{scene}-{seed}"
    work.mkdir(parents=True, exist_ok=True)
    with suite.bag(scene, seed) as bag:
        short = [*GENZ_LIO, "run", bag, "-o", work / "start", "--overwrite", "--duration", 1]
        measure(short, work / "start.log")  # fills the kernel cache
        start = measure(short, work / "start.log").wall_s
        yield {"method": OURS, **run_job(Job(bag, "default", (), work)), "start_s": start}
        yield {"method": DEFAULT, **competitors.authors(suite.peers, scene, False, bag, work / "default")}
        yield {"method": TUNED, **competitors.authors(suite.peers, scene, True, bag, work / "experiment")}
        yield {"method": RKO, **competitors.rko(suite.peers, scene, bag, work / "rko")}


def _over_seeds(rows: list[dict[str, Any]]) -> dict[str, Any]:
    """Means over the runs that finished; the greatest for memory."""
    done = [row for row in rows if row["status"] == "ok"]
    values = {key: [row[key] for row in done if row.get(key) is not None] for key in FIGURES}
    figures = {key: (max if key == "peak_mb" else mean)(items) if items else None for key, items in values.items()}
    return {**figures, "worst": max(values["ate"], default=None), "finished": f"{len(done)}/{len(rows)}"}


def tables(rows: list[dict[str, Any]]) -> str:
    details, ratios = [], []
    for scene in dict.fromkeys(row["scene"] for row in rows):
        of = {
            method: _over_seeds([r for r in rows if (r["scene"], r["method"]) == (scene, method)]) for method in METHODS
        }
        for method, figures in of.items():
            named = {title: figures[key] for key, title in FIGURES.items()}
            details.append(
                {
                    "scene": scene,
                    "method": method,
                    "finished": figures["finished"],
                    "worst ATE m": figures["worst"],
                    **named,
                }
            )
        if of[OURS]["ate"] and of[DEFAULT]["ate"]:
            best = min(of[method]["ate"] for method in METHODS[1:] if of[method]["ate"])
            speed = {
                f"{FIGURES[key].split()[0]} time, authors' / ours": of[DEFAULT][key] / of[OURS][key]
                for key in ("scan_ms", "wall_s")
            }
            ratios.append({"scene": scene, "ATE, ours / best peer": of[OURS]["ate"] / best, **speed})
    if ratios:
        means = {key: geometric_mean(row[key] for row in ratios) for key in list(ratios[0])[1:]}
        ratios.append({"scene": "geometric mean", **means})
    start = max(row.get("start_s", 0.0) for row in rows)
    return (
        f"{markdown(ratios)}\n{markdown(details)}\nA warm run of a bag's first second took at most {cell(start)} s.\n"
    )


def run(suite: Suite) -> str:
    if not (suite.peers and (suite.peers / "bin/genz_lio_pipeline").exists()):
        raise InputError("--peers must name a venv with genz-lio==0.1.1 and rko-lio; scripts/benchmark.sh makes one.")
    rows, scenes = [], suite.scenes((*SIMULATED, KITTI))
    if not scenes:
        raise InputError("No scene is left to run; name the folder with its files with --data.")
    for seed in suite.seeds:
        for scene in scenes:
            kept = suite.folder / f"peers-{scene}-{seed}.json"  # so that an interrupted benchmark resumes
            if kept.exists():
                suite.log(f"{scene}, seed {seed}: taken from {kept}")
            else:
                write_text(kept, json.dumps(list(_one_bag(suite, scene, seed))))
            for row in json.loads(kept.read_text()):
                rows.append({"scene": scene, "seed": seed, **row})
                suite.log(
                    f"{scene} {seed} {row['method']}: " + ", ".join(f"{key} {cell(row.get(key))}" for key in FIGURES)
                )
    write_text(suite.folder / "peers.csv", as_csv(rows))
    return tables(rows)
