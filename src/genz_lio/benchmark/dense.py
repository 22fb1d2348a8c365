"""The dense map of the office against its true surfaces."""

from __future__ import annotations

from itertools import product

import numpy as np

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.second_walk import true_from_world
from genz_lio.benchmark.suite import Suite
from genz_lio.dense.cleaning import cleaned
from genz_lio.dense.collector import Collector
from genz_lio.events import EventLog
from genz_lio.geometry import apply
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import replay

ASTRAY = 0.1  # m from any fixed surface


def figures(recording: Recording, points: np.ndarray) -> dict[str, float]:
    """Of (n, 3) points in the true world."""
    distances, upright = recording.distances(points), np.abs(recording.nearest_normals(points)[:, 2]) < 0.5
    walls = distances[upright & (distances < ASTRAY)]
    return {
        "walls, rms mm": 1e3 * float(np.mean(walls**2) ** 0.5),
        "% astray": 100 * float(np.mean(distances > ASTRAY)),
    }


def run(suite: Suite) -> str:
    rows = []
    for seed, resolution in product(suite.seeds, (0.01, 0.05)):
        recording, estimates = suite.recording("office", seed), []
        collector = Collector(
            suite.folder, 1e4, recording.config().updated({"saving.resolution": resolution}), EventLog()
        )
        for timed in replay(recording):
            collector.add(timed)
            estimates.append(timed.estimate)
        points = np.concatenate(list(cleaned(collector.collected(), resolution)))[:, :3]
        found = figures(recording, apply(true_from_world(recording, estimates), points))
        rows.append({"seed": seed, "resolution m": resolution, "points": len(points), **found})
    return markdown(rows)
