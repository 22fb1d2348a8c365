"""The accuracy of this package and of its peers on the same imperfect bags."""

from __future__ import annotations

import json
import zlib
from pathlib import Path
from statistics import geometric_mean, mean
from typing import Any

from genz_lio.batch.jobs import Job, run_job
from genz_lio.batch.tables import as_csv, cell, markdown
from genz_lio.benchmark.competitors import PEERS, run_peer
from genz_lio.benchmark.suite import KITTI, SIMULATED, Suite
from genz_lio.errors import InputError
from genz_lio.recordings.files import write_text

OURS, RATIO = "genz_lio", "ours / best peer"


def _checksum(bag: Path) -> int:
    checksum = 0
    with bag.open("rb") as stream:
        while block := stream.read(1 << 20):
            checksum = zlib.crc32(block, checksum)
    return checksum


def peer_errors(suite: Suite, scene: str, bag: Path) -> dict[str, float | None]:
    """Each peer's ATE, or None if it failed. They are kept between runs, for as long as the bag is the same."""
    kept = suite.folder / f"peers-{bag.stem}-{_checksum(bag):08x}.json"
    if not kept.exists():
        write_text(kept, json.dumps({name: run_peer(name, suite, scene, bag).get("ate") for name in PEERS}))
    return dict(json.loads(kept.read_text()))


def table(rows: list[dict[str, Any]]) -> str:
    """Mean ATEs over the seeds on which a method finished, with the number of those on which it did not."""
    lines = []
    for scene in dict.fromkeys(row["scene"] for row in rows):
        errors = {name: [row[name] for row in rows if row["scene"] == scene] for name in (OURS, *PEERS)}
        means = {name: mean(filter(None, values)) for name, values in errors.items() if any(values)}
        cells = {
            name: cell(means.get(name)) + (f" ({values.count(None)} failed)" if None in values else "")
            for name, values in errors.items()
        }
        best = min((value for name, value in means.items() if name != OURS), default=None)
        ratio = means[OURS] / best if best and OURS in means else None
        lines.append({"scene": scene, **cells, RATIO: ratio, "our worst seed": max(errors[OURS], key=lambda e: e or 0)})
    ratios = [line[RATIO] for line in lines if line[RATIO]]
    return f"{markdown(lines)}\nGeometric mean of the ratios: {cell(geometric_mean(ratios) if ratios else None)}.\n"


def run(suite: Suite) -> str:
    rows, scenes = [], suite.scenes((*SIMULATED, KITTI))
    if not scenes:
        raise InputError("No scene is left to run; name the folder with its files with --data.")
    for seed in suite.seeds:
        for scene in scenes:
            with suite.bag(scene, seed) as bag:
                ours = run_job(Job(bag, "default", (), suite.fresh("ours"), truth=bag.with_suffix(".tum"))).get("ate")
                rows.append({"scene": scene, "seed": seed, OURS: ours, **peer_errors(suite, scene, bag)})
            suite.log(", ".join(f"{key} {cell(value)}" for key, value in rows[-1].items()))
    write_text(suite.folder / "peers.csv", as_csv(rows))
    return table(rows)
