"""Memory, time and accuracy over more than 10 km of new ground."""

from __future__ import annotations

import resource
import time
from pathlib import Path

import numpy as np

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.suite import Suite
from genz_lio.events import EventLog
from genz_lio.process import load_estimator
from genz_lio.recordings.map_archive import MapArchive
from genz_lio.recordings.trajectory import Trajectory
from genz_lio.scoring.metrics import score
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import replay


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def run(suite: Suite) -> str:
    """The simulator runs in the same process, and its memory is included."""
    load_estimator()
    recording, archive = Recording.named("road", suite.seeds[0]), MapArchive(suite.folder, EventLog())
    figures, poses = np.zeros((recording.scan_count, 5)), np.zeros((recording.scan_count, 4, 4))
    begun = time.perf_counter()
    for number, (estimate, milliseconds) in enumerate(replay(recording, on_evict=archive.add)):
        elapsed, begun = time.perf_counter() - begun, time.perf_counter()
        casting = 1e3 * elapsed - milliseconds  # the same work for every scan, so it shows how busy the machine was
        figures[number] = estimate.time, milliseconds, casting, _resident_mb(), estimate.statistics.map_voxels
        poses[number] = estimate.world_from_imu
        if number % 1000 == 0:
            suite.log(f"{number} of {recording.scan_count} scans")
    truth, rows = recording.world_from_imu(figures[:, 0]), []
    travelled = np.cumsum(np.linalg.norm(np.diff(truth[:, :3, 3], axis=0, prepend=truth[:1, :3, 3]), axis=1))
    for part in np.array_split(np.arange(len(poses)), 10):
        times, milliseconds, casting, memory, voxels = figures[part].T
        result = score(Trajectory(times, poses[part]), Trajectory(times, truth[part]))
        cost = {
            "scan ms": milliseconds.mean(),
            "slowest ms": milliseconds.max(),
            "simulator ms": casting.mean(),
            "resident MB": memory.max(),
        }
        errors = {"ATE of this tenth m": result.ate, "RPE m": result.rpe}
        rows.append({"km": travelled[part[-1]] / 1e3, **cost, "voxels": int(voxels[-1]), **errors})
    whole = score(Trajectory(figures[:, 0], poses), Trajectory(figures[:, 0], truth))
    return f"{markdown(rows)}\nATE of the whole route: {whole.ate:.2f} m. Points archived on disk: {archive.count}.\n"
