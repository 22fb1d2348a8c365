"""Memory, disk, time and accuracy over a long recording, by tenths. The simulator shares the process."""

from __future__ import annotations

import resource
import time
from pathlib import Path

import numpy as np

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.suite import Suite
from genz_lio.core.data import Status
from genz_lio.events import EventLog
from genz_lio.loading import load_estimator
from genz_lio.recordings.map_archive import MapArchive
from genz_lio.recordings.trajectory import Trajectory
from genz_lio.scoring.metrics import score
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import replay


def _resident_mb() -> float:
    return int(Path("/proc/self/statm").read_text().split()[1]) * resource.getpagesize() / 1e6


def by_tenths(suite: Suite, recording: Recording) -> str:
    """With the archive that a node without an output folder has."""
    load_estimator()
    archive = MapArchive(None, recording.config(), EventLog())
    figures, poses = np.ones((recording.scan_count, 7)), np.ones((recording.scan_count, 4, 4))
    begun = time.perf_counter()
    for number, (estimate, milliseconds, _) in enumerate(replay(recording, on_evict=archive.add)):
        elapsed, begun = time.perf_counter() - begun, time.perf_counter()
        casting = 1e3 * elapsed - milliseconds  # the same work for every scan, so it shows how busy the machine was
        sizes = _resident_mb(), 16e-6 * archive.count, estimate.statistics.map_voxels
        figures[number] = estimate.time, milliseconds, casting, *sizes, estimate.status is Status.TRACKING
        poses[number] = estimate.world_from_imu
        if number % 2000 == 0:
            suite.log(f"{number} of {recording.scan_count} scans")
    truth, rows = recording.world_from_imu(figures[:, 0]), []
    travelled = np.cumsum(np.linalg.norm(np.diff(truth[:, :3, 3], axis=0, prepend=truth[:1, :3, 3]), axis=1))
    for part in np.array_split(np.arange(len(poses)), 10):
        times, milliseconds, casting, memory, disk, voxels, tracking = figures[part].T
        rows.append(
            {
                "minutes": (times[-1] - figures[0, 0]) / 60,
                "km": travelled[part[-1]] / 1e3,
                "scan ms": milliseconds.mean(),
                "slowest ms": milliseconds.max(),
                "simulator ms": casting.mean(),
                "resident MB": memory.max(),
                "archive MB": disk[-1],
                "voxels": int(voxels[-1]),
                "not tracking": int((tracking == 0).sum()),
                "ATE of this tenth m": score(Trajectory(times, poses[part]), Trajectory(times, truth[part])).ate,
            }
        )
    whole = score(Trajectory(figures[:, 0], poses), Trajectory(figures[:, 0], truth))
    return f"{markdown(rows)}\nATE of the whole route: {whole.ate:.3f} m.\n"
