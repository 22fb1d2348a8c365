"""Writes the zip that HILTI's server takes: the IMU's poses as TUM lines, in a file named after each bag."""

from __future__ import annotations

import zipfile
from pathlib import Path
from typing import Sequence

import numpy as np

from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.recordings import run_folder
from genz_lio.recordings.files import atomic
from genz_lio.recordings.run_folder import POSES, REFINED, TRAJECTORY, at_imu_rate, numbered
from genz_lio.recordings.trajectory import Trajectory, read_trajectory, tum_line


def _bag_name(folder: Path, events: EventLog) -> str:
    summary = run_folder.read_summary(folder)
    if summary.get("refusal"):
        raise InputError(f"The run in {folder} was refused: {summary['refusal']}")
    if summary.get("frame", "imu") != "imu":
        raise InputError(
            f"{folder} holds poses of the {summary['frame']}, and HILTI takes the IMU's. Leave out --frame."
        )
    if not summary.get("complete") or numbered(folder / TRAJECTORY, 2).exists():
        events.warn(
            "incomplete", f"The run in {folder} was stopped or began again, so it covers only a part of its bag."
        )
    inputs = [Path(name) for name in summary.get("inputs", ())]
    if len(inputs) == 1 and inputs[0].suffix in (".bag", ".mcap", ".db3"):
        return inputs[0].stem
    events.warn("unnamed", f"{folder} does not name one bag, so its file is named after the folder. Check that.")
    return folder.resolve().name


def _best(folder: Path) -> Path:
    """Refined rather than not, and at the IMU's rate rather than the scans'. A refinement must be of every scan."""
    count, refined = len(read_trajectory(folder / TRAJECTORY).times), folder / REFINED
    source = refined if refined.exists() and len(read_trajectory(refined).times) == count else folder / TRAJECTORY
    return at_imu_rate(source) if at_imu_rate(source).exists() else source


def _joined(folder: Path, joined: Path) -> Trajectory:
    from genz_lio.refinement.keyframes import carried_over, lever_shifts

    source, refined = folder / TRAJECTORY, joined / folder.resolve().name / REFINED
    track = read_trajectory(at_imu_rate(source) if at_imu_rate(source).exists() else source)
    before, after = read_trajectory(folder / POSES), read_trajectory(refined)
    if not np.array_equal(before.times, after.times):
        raise InputError(
            f"{refined} is not of the keyframes in {folder}. Run `genz-lio refine` on these folders again."
        )
    corrections = after.poses @ np.linalg.inv(before.poses)
    corrections[:, :3, 3] += lever_shifts(
        track.poses[track.times.searchsorted(before.times)], before.poses, after.poses
    )
    return track._replace(poses=carried_over(track.poses, track.times, before.times, corrections))


def write_submission(folders: Sequence[Path], path: Path, joined: Path | None, events: EventLog) -> list[str]:
    """Says what went into each file. `joined` is where `genz-lio refine` has put these folders into one frame."""
    names, lines = [f"{_bag_name(folder, events)}.txt" for folder in folders], []
    for name in names:
        if names.count(name) > 1:
            twins = ", ".join(str(folder) for folder, other in zip(folders, names) if other == name)
            raise InputError(f"Several runs would be {name}: {twins}. Give one run for each bag.")
    with atomic(path) as stream, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for folder, name in zip(folders, names):
            source = joined or _best(folder)
            track = _joined(folder, joined) if joined else read_trajectory(source)
            archive.writestr(name, "".join(map(tum_line, track.times, track.poses)))
            lines.append(f"{name}: {len(track.times)} poses from {source}")
    return lines
