"""Reads a folder of keyframes, ours or another odometry's."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from genz_lio.errors import InputError
from genz_lio.geometry import rigid
from genz_lio.places.map_file import read_points
from genz_lio.recordings.keyframe_writer import COLUMNS, FORMAT, UPPER
from genz_lio.recordings.run_folder import KEYFRAMES, POSES, SCAN_FOLDER, SUMMARY
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.refinement import foreign
from genz_lio.refinement.back_end import Walk, sample
from genz_lio.refinement.keyframes import Keyframes, Progress
from genz_lio.text import read_text

CAUTION = 4.0  # times our own covariances, whose errors have long tails
LEAST_UP_SIGMA = 0.003  # rad
FARTHEST = 1000.0  # m from the LiDAR
_FORM = f"A folder holds {POSES}, and {SCAN_FOLDER}/000000.pcd and on, one for each of its lines."


class Folder(NamedTuple):
    path: Path
    times: np.ndarray  # (n,) s
    poses: np.ndarray  # (n, 4, 4) as the file has them
    scans: list[Path]


def _number(path: Path) -> list[int]:
    return [int(digits) for digits in re.findall(r"\d+", path.stem)]


def listed(path: Path) -> Folder:
    """Refuses at once a folder whose scans and poses do not pair up."""
    if not (path / POSES).is_file() or not (path / SCAN_FOLDER).is_dir():
        cure = "`genz-lio run --save-scans` writes one."
        raise InputError(f"{path} is no folder of keyframes. {_FORM} {cure}")
    times, poses, oriented = read_trajectory(path / POSES, sort=False)
    scans = sorted((path / SCAN_FOLDER).glob("[!.]*.pcd"), key=lambda scan: (_number(scan), scan.name))
    numbers = {_number(scan)[-1] for scan in scans if _number(scan)}
    if len(scans) < len(times) and max(numbers, default=0) < len(times):
        counts, missing = f"{len(times)} poses but {len(scans)} scans", min(set(range(len(times))) - numbers)
        raise InputError(f"{path} has {counts}: {missing:06}.pcd is missing. Copy it again, or remove its pose's line.")
    killed = (path / KEYFRAMES).exists() and not (path / SUMMARY).exists()  # perhaps between a scan and its line
    if not len(times) <= len(scans) <= len(times) + killed:
        raise InputError(f"{path} has {len(times)} poses but {len(scans)} scans. {_FORM}")
    if not oriented and len(read_text(path / POSES).strip().splitlines()[-1].split()) == 4:
        raise InputError(f"{path / POSES} has no orientations. Write time x y z qx qy qz qw.")
    return Folder(path, times, poses, scans[: len(times)])


def read_scan(path: Path) -> np.ndarray:
    """(n, 4), without the points that stand for no return."""
    rows = read_points(path, intensity=True, empty=True)
    ranges = np.abs(rows[:, :3]).max(axis=1)
    return rows[(ranges > 0) & (ranges < FARTHEST)]


def _table(folder: Folder) -> np.ndarray:
    """The rows of our own table for the folder's poses. The drift of any others goes to the next of those."""
    path = folder.path / KEYFRAMES
    lines = read_text(path).splitlines()
    version = re.match(r"# format (\d+)", lines[0]) if lines else None
    if version and int(version[1]) > FORMAT:
        raise InputError(f"{folder.path} was written by a later genz-lio; upgrade to read it.")
    try:
        table = np.loadtxt(lines[2:], delimiter=",", ndmin=2).reshape(-1, len(COLUMNS))
        row_of = {time: row for row, time in enumerate(table[:, 0].tolist())}
        rows = np.array([row_of[time] for time in folder.times.tolist()])
        if not (version and np.isfinite(table).all() and (np.diff(rows) > 0).all()):
            raise ValueError
    except (ValueError, KeyError):
        cure = "Delete it, and the poses count as another odometry's."
        raise InputError(f"{path} is damaged, or is not of these poses. {cure}") from None
    table[rows, 6:] = np.add.reduceat(table[: rows[-1] + 1, 6:], np.append(0, rows[:-1] + 1))
    return table[rows]


def loaded(folder: Folder, total: int, progress: Progress) -> tuple[Walk, np.ndarray]:
    """The walk among `total` keyframes, in a level world about its first pose; and that world in the file's."""
    table = _table(folder) if (folder.path / KEYFRAMES).exists() else None
    samples, scales = [], np.empty(len(folder.scans))
    for row, scan in enumerate(folder.scans):
        progress("scans to read", row, len(folder.scans))
        points, scales[row] = sample(read_scan(scan), total)
        samples.append(points)
    level = foreign.level_from_world(folder.poses, samples) if table is None else np.eye(3)
    file_from_level = rigid(level.T, folder.poses[0, :3, 3])
    poses, count = np.linalg.inv(file_from_level) @ folder.poses, len(scales)
    clouds = np.array([partial(read_scan, scan) for scan in folder.scans])
    if table is None:
        known = foreign.drift(poses, scales), poses[:, 2, :3], np.full(count, foreign.UP_SIGMA), np.zeros(count, int)
    else:
        drift = np.zeros((count, 6, 6))
        drift[:, UPPER[0], UPPER[1]] = drift[:, UPPER[1], UPPER[0]] = CAUTION * table[:, 6:]
        pieces = np.cumsum(np.diff(table[:, 1], prepend=table[0, 1]) != 0)
        known = drift, table[:, 2:5], np.maximum(CAUTION**0.5 * table[:, 5], LEAST_UP_SIGMA), pieces
    return Walk(Keyframes(poses, *known, clouds, scales), samples), file_from_level
