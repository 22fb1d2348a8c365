"""Gathers the parts' tables into one page, and draws the errors and the times beside the peers'."""

from __future__ import annotations

import csv
from collections import defaultdict
from pathlib import Path
from statistics import mean
from typing import Any

from matplotlib.figure import Figure

from genz_lio.benchmark.competitors import AUTHORS, PEERS
from genz_lio.benchmark.peers import OURS
from genz_lio.benchmark.speed import RKO
from genz_lio.benchmark.suite import REAL, Suite

TITLES = {
    "real": "Real recordings",
    "trials": "Random trials",
    "trials-peers": "Random trials beside the peers",
    "failures": "Random trials with a failing sensor",
    "loops": "Generated routes with the back end",
    "back_end": "The back end on real data, and at length",
    "peers": "Named scenes beside the peers",
    "clean": "Without flaws",
    "honesty": "The state, the covariance and the calibration",
    "wheels": "Wheels",
    "localisation": "Localisation",
    "dense": "The dense map",
    "speed": "Speed and memory",
    "realtime": "The node in real time",
    "endurance": "A long drive",
    "day": "Laps of one building",
    "departures": "The departures",
    "ablations": "The paper's experiments",
}
STYLES = dict(zip((OURS, *PEERS), zip(("#1f6fb2", "#d9822b", "#d9822b", "#777777", "#8e5ea2"), "o^vsD")))
_HEAD = "# Benchmark results\n\nWritten by `scripts/benchmark.sh`. [Benchmarks](benchmarks.md) has the method.\n"


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def _dots(axes: Any, values: list[tuple[str, str, str]], label: str) -> None:
    """Of a scene, a method and a figure for each run; a failed run's figure is empty."""
    figures: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    for scene, method, figure in (value for value in values if value[2]):
        figures[method][f"{scene} (real)" if scene in REAL else scene].append(float(figure))
    for method, scenes in figures.items():
        (colour, marker), ours = STYLES[method], method == OURS
        style = {"color": colour, "markersize": 8 if ours else 5, "fillstyle": "full" if ours else "none"}
        axes.plot([mean(runs) for runs in scenes.values()], list(scenes), marker, label=method, **style)
    axes.set(xscale="log", xlabel=label)
    axes.invert_yaxis()
    axes.grid(color="#e8e8e8")


def run(suite: Suite) -> str:
    folder = suite.folder
    errors = [(row["scene"], name, row[name]) for row in _rows(folder / "peers.csv") for name in STYLES]
    times = [(row["scene"], row["method"], row["scan_ms"]) for row in _rows(folder / "speed.csv")]
    panels = {"ATE, m": errors, "ms a scan": [run for run in times if run[1] in (OURS, AUTHORS, RKO)]}
    panels = {label: values for label, values in panels.items() if values}
    figure = Figure((8, 4.5), layout="constrained")
    for place, (label, values) in enumerate(panels.items(), 1):
        _dots(figure.add_subplot(1, len(panels), place), values, label)
    if panels:
        figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    figure.savefig(folder / "peers.png", dpi=100, metadata={"Software": None})
    files = {title: folder / f"{part}.md" for part, title in TITLES.items()}
    return _HEAD + "".join(
        f"\n## {title}\n\n{file.read_text().strip()}\n" for title, file in files.items() if file.exists()
    )
