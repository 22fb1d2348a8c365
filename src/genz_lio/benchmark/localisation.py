"""Localisation in a saved map: its accuracy, its placing without a hint, and a large map's cost."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

import numpy as np

from genz_lio.batch.measure import measure
from genz_lio.batch.tables import markdown
from genz_lio.benchmark.second_walk import OwnMap, Walk, prior_of, survey
from genz_lio.benchmark.suite import Suite
from genz_lio.events import EventLog
from genz_lio.geometry import angle_deg, matrix_from_quaternion, rigid
from genz_lio.loading import load_estimator
from genz_lio.localisation.localiser import Localiser
from genz_lio.places.map_file import read_points
from genz_lio.places.prior_map import load_map
from genz_lio.places.query import Sight
from genz_lio.places.search import turned
from genz_lio.recordings.map_files import write_map
from genz_lio.simulation.replay import Tape

STARTS = {"office": 50, "stairwell": 30, "street": 50}  # in all, over the seeds
PATIENCE = 100  # scans
MISPLACED = 0.3, 3.0  # m and degrees
LARGE = 10_000_000
_LOADING = (
    "import pathlib, sys; from genz_lio import events, process; process.prepare(); process.use_one_thread();"
    "from genz_lio.places import prior_map; prior_map.load_map(pathlib.Path(sys.argv[1]), events.EventLog())"
)


def _starts(walk: Walk, localiser: Localiser, count: int, seed: int) -> list[tuple[float, bool]]:
    """For each random start, the seconds until it is placed, and whether that is wrong."""
    outcomes = []
    for row in np.random.default_rng(seed).integers(0, len(walk.truth) - PATIENCE, count).tolist():
        localiser.restart()
        errors = walk.errors(localiser, range(row, row + PATIENCE), until_placed=True)
        seconds = 0.1 * len(errors) if np.isfinite(errors[-1, 0]) else np.inf
        outcomes.append((seconds, bool((errors[-1, :2] > MISPLACED).any())))
    return outcomes


def _second_walks(suite: Suite, scene: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    errors: dict[tuple[bool, str], list[np.ndarray]] = {}
    drifts: dict[tuple[bool, str], float] = {}
    starts = []
    for seed in suite.seeds:
        surveyed = prior_of(survey(suite.recording(scene, seed, flawed=False)))
        for flawed in (False, True):
            again, own = (
                suite.recording(f"{scene}-again", seed, flawed),
                OwnMap.of(suite.recording(scene, seed, flawed)),
            )
            drifts[flawed, "own"] = np.linalg.norm(own.drift, axis=1).max(initial=drifts.get((flawed, "own"), 0.0))
            true = Walk.of(again, Tape.of(again))
            for name, prior, walk in (("survey", surveyed, true), ("own", prior_of(own.points), true.within(own))):
                localiser = Localiser(prior, EventLog())
                localiser.hint(walk.hint())
                errors.setdefault((flawed, name), []).append(walk.errors(localiser, range(len(walk.truth))))
        starts += _starts(walk, localiser, -(-STARTS[scene] // len(suite.seeds)), seed)
        suite.log(f"{scene} {seed}")
    rows = []
    for (flawed, name), parts in errors.items():
        every = np.concatenate(parts)
        placed = every[np.isfinite(every[:, 0])]
        figures = (*np.mean(placed**2, axis=0) ** 0.5, placed[:, 0].max()) if len(placed) else (None,) * 4
        case = {
            "scene": scene,
            "flaws": "usual" if flawed else "none",
            "map": name,
            "its drift m": drifts.get((flawed, name)),
        }
        share = f"{len(placed) / len(every):.0%}"
        rows.append({**case, "localised": share, **dict(zip(("rms m", "rms deg", "LiDAR's deg", "worst m"), figures))})
    seconds, wrong = np.transpose(starts)
    counts = {"starts": len(starts), "placed in 10 s": int(np.isfinite(seconds).sum()), "wrongly": int(wrong.sum())}
    return rows, {"scene": scene, **counts, "median s": float(np.median(seconds))}


def hall(folder: Path, stride: int = 1) -> np.ndarray:
    """(n, 2) metres and degrees of each real scan, or NaN. It is levelled by its given pose, and turned at random."""
    localiser, errors = Localiser(load_map(folder / "map.pcd", EventLog()), EventLog()), []
    for number, line in list(enumerate((folder / "poses.txt").read_text().splitlines()[1:]))[::stride]:
        name, *numbers = line.split()
        true = rigid(matrix_from_quaternion(list(map(float, numbers[3:]))), list(map(float, numbers[:3])))
        world_from_lidar = turned(2.4 * number + 1, np.zeros(3)) @ rigid(true[:3, :3])
        localiser.restart()
        localiser.add(Sight(0.0, world_from_lidar, read_points(folder / f"{name}.pcd")))
        localiser.update()
        found = localiser.fix.map_from_world
        off = np.full((4, 4), np.nan) if found is None else np.linalg.solve(true, found @ world_from_lidar)
        errors.append((np.linalg.norm(off[:3, 3]), angle_deg(off[:3, :3])))
    return np.array(errors)


def large_map(suite: Suite) -> Path:
    """The field's survey and copies of the street's side by side, cut to LARGE points."""
    path = suite.folder / "large.pcd"
    if not path.exists():
        field, street = (survey(suite.recording(scene, suite.seeds[0], flawed=False)) for scene in ("field", "street"))
        copies = [field, *(street + np.array([0, 300 * (copy + 2), 0]) for copy in range(LARGE // len(street) + 1))]
        write_map(path, [np.pad(np.concatenate(copies)[:LARGE], ((0, 0), (0, 1)))], LARGE, np.eye(4))
    return path


def run(suite: Suite) -> str:
    load_estimator()
    loading = [sys.executable, "-c", _LOADING, large_map(suite)]
    usage = measure(loading, suite.folder / "large.log", sample_memory=True)
    text = f"A map of {LARGE:,} points is ready in {usage.wall_s:.1f} s, with {usage.pss_mb:.0f} MB at the most.\n"
    if suite.data and (suite.data / "hall").is_dir():
        metres, degrees = hall(suite.data / "hall").T
        placed = f"{np.isfinite(metres).sum()} of {len(metres)} real scans of the hall are placed"
        text += f"{placed}, the worst {np.nanmax(metres):.3f} m and {np.nanmax(degrees):.2f}° off.\n"
    suite.log(text)
    accuracy, placing = zip(*(_second_walks(suite, scene) for scene in suite.scenes(list(STARTS))))
    return f"{markdown([row for rows in accuracy for row in rows])}\n{markdown(placing)}\n{text}"
