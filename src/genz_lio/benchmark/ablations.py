"""The paper's experiments, through switches in the configuration."""

from __future__ import annotations

from pathlib import Path
from statistics import median
from typing import Any, Callable, NamedTuple

import numpy as np

from genz_lio.batch.jobs import Job, run_job
from genz_lio.batch.tables import markdown
from genz_lio.benchmark.suite import Suite
from genz_lio.recordings.run_folder import read_scans

_NO_CONTROL, _NO_POINTS = "voxel.control=fixed", "update.point_to_point=false"
Measure = Callable[[dict, np.ndarray], float]  # of a run's row and its per-scan table


def _excess(scans: np.ndarray) -> np.ndarray:
    return scans["voxel_points"] - scans["setpoint"]


MEASURES: dict[str, Measure] = {
    "ATE m": lambda row, scans: row["ate"],
    "scan ms": lambda row, scans: row["scan_ms"],
    "cond. translation": lambda row, scans: float(np.median(scans["translation_condition"])),
    "cond. rotation": lambda row, scans: float(np.median(scans["rotation_condition"])),
    "IAE": lambda row, scans: float(np.abs(_excess(scans))[1:] @ np.diff(scans["time"])),
    "overshoot": lambda row, scans: float((_excess(scans) / scans["setpoint"]).max()),
}


class Experiment(NamedTuple):
    title: str
    scenes: tuple[str, ...]
    measures: tuple[str, ...]
    variants: dict[str, tuple[str, ...]]  # settings on top of the preset `paper`


EXPERIMENTS = (
    Experiment(
        "Modules",
        ("passage", "stairwell", "waterway"),
        ("ATE m", "cond. translation", "cond. rotation"),
        {
            "baseline": (_NO_CONTROL, _NO_POINTS),
            "adaptive voxels": (_NO_POINTS,),
            "hybrid metric": (_NO_CONTROL,),
            "both": (),
        },
    ),
    Experiment(
        "Voxel control",
        ("passage",),
        ("IAE", "overshoot", "ATE m", "scan ms"),
        {
            "fixed size": (_NO_CONTROL,),
            "LOCUS 2.0": ("voxel.control=locus",),
            "AdaLIO": ("voxel.control=adalio",),
            "LIVOX-CAM": ("voxel.control=livox_cam",),
            "fixed PD gains": ("voxel.control=fixed_gains",),
            "no scale indicator": ("voxel.control=no_scale",),
            "no error terms": ("voxel.control=no_error",),
            "full": (),
        },
    ),
    Experiment(
        "Search",
        ("passage", "waterway"),
        ("scan ms", "ATE m"),
        {"27 voxels": ("search.candidates=27",), "7 voxels": ("search.candidates=7",), "pruned": ()},
    ),
)


def run(suite: Suite) -> str:
    """Medians over the seeds."""
    results: dict[tuple[str, tuple[str, ...]], list[dict[str, Any]]] = {}
    scenes = suite.scenes(EXPERIMENTS[0].scenes)
    for scene in scenes:
        variants = {settings for item in EXPERIMENTS if scene in item.scenes for settings in item.variants.values()}
        for seed in suite.seeds:
            with suite.bag(scene, seed, flawed=False) as bag:
                for settings in sorted(variants):
                    arguments = ("--preset", "paper", *(word for setting in settings for word in ("--set", setting)))
                    row = run_job(
                        Job(
                            bag,
                            "-".join(settings),
                            arguments,
                            suite.folder / "ablations",
                            truth=bag.with_suffix(".tum"),
                        )
                    )
                    suite.log(f"{scene} {seed} {' '.join(settings)}: {row.get('error') or row['ate']}")
                    results.setdefault((scene, settings), []).extend([] if "error" in row else [row])
    text = ""
    for title, own_scenes, measures, named in EXPERIMENTS:
        rows = []
        for scene, (name, settings) in (
            (scene, item) for scene in own_scenes if scene in scenes for item in named.items()
        ):
            runs = [(row, read_scans(Path(row["folder"]))) for row in results[scene, settings]]
            figures = {key: median(MEASURES[key](*run) for run in runs) if runs else None for key in measures}
            rows.append({"scene": scene, "variant": name, **figures})
        text += f"### {title}\n\n{markdown(rows)}\n" if rows else ""
    return text
