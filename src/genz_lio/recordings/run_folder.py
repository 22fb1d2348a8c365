"""The files of one run, written as it goes."""

from __future__ import annotations

import fcntl
import json
import os
import re
from array import array
from collections import Counter
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np

from genz_lio.config import Config
from genz_lio.config.files import dump_config
from genz_lio.core.data import Estimate, Statistics
from genz_lio.errors import InputError
from genz_lio.geometry import apply, inverse, level_alignment
from genz_lio.recordings.between_scans import between
from genz_lio.recordings.files import LineFile, atomic, write_error, write_text
from genz_lio.recordings.trajectory import kitti_line, tum_line
from genz_lio.text import read_text

FORMAT = 1
TRAJECTORY, SCANS, SUMMARY, CONFIG, PREVIEW = (
    "trajectory.tum",
    "scans.csv",
    "summary.json",
    "config.yaml",
    "preview.npy",
)
LOCALISED_POSES, LOCALISATION = "localised.tum", "localisation.csv"
POSES, KEYFRAMES, SCAN_FOLDER = "poses.tum", "keyframes.csv", "scans"
REFINED, REFINEMENT, REFINED_ARRAYS = "refined.tum", "refinement.json", "refinement.npz"
_COLUMNS = ("time", "segment", "status", "scan_ms", *Statistics._fields)
_MERGING, _LEFT_OUT = (
    ("lidars", "second_lidar", "sectors"),
    ("scan_without_imu", "scan_out_of_order", "malformed_cloud", "overload"),
)
_OURS = re.compile(
    r"trajectory(-imu)?(\.\d+)?\.(tum|kitti)|scans\.csv|summary\.json|preview\.npy|report\.html|config\.yaml"
    r"|localised\.tum|localisation\.csv|refined(-imu)?(\.\d+)?\.tum|refinement\.(json|npz)"
)


def numbered(path: Path, segment: int) -> Path:
    """`name.ext` for the first segment of a run, `name.2.ext` after time has gone back once, and so on."""
    return path if segment == 1 else path.with_name(f"{path.stem}.{segment}{path.suffix}")


def at_imu_rate(path: Path) -> Path:
    """`name-imu.ext` for a trajectory's `name.ext`."""
    return path.with_name(path.name.replace(".", "-imu.", 1))


def segment_folder(folder: Path, segment: int) -> Path:
    """Where the keyframes of a segment go."""
    return folder if segment == 1 else folder / f"segment-{segment}"


def keyframe_files(folder: Path) -> list[Path]:
    """Those of every segment. Another odometry's have no table beside them, and are not listed."""
    files = []
    for table in (*folder.glob(KEYFRAMES), *folder.glob(f"segment-*/{KEYFRAMES}")):
        scans = table.parent.glob(f"{SCAN_FOLDER}/{'[0-9]' * 6}.pcd")
        files += [*scans, *table.parent.glob(POSES), table]
    return files


def remove(files: list[Path]) -> None:
    """With the folders of keyframes that this empties."""
    for path in files:
        path.unlink()
    for table in (path for path in files if path.name == KEYFRAMES):
        with suppress(OSError):
            table.with_name(SCAN_FOLDER).rmdir()
            if table.parent.name.startswith("segment-"):
                table.parent.rmdir()


def own_files(folder: Path) -> list[Path]:
    """Those with the names that a run writes."""
    return keyframe_files(folder) + sorted(path for path in folder.iterdir() if _OURS.fullmatch(path.name))


def _written_by_a_run(config: Path) -> bool:
    """A run's stands beside its other files, and lists every parameter."""
    return config.is_symlink() or (config.with_name(SCANS).exists() and b"\n  epsilon_po:" in config.read_bytes())


def lock(folder: Path, held: ExitStack) -> None:
    """Makes the folder, and keeps other runs out of it for as long as it is held."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise write_error(folder, error) from None
    held.callback(os.close, descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"Another run is writing into {folder}. Wait for it, or choose another folder.") from None
    except OSError:  # a network's file system may lock no folder
        return
    held.callback(fcntl.flock, descriptor, fcntl.LOCK_UN)  # a forked reader may still have it open


def claim(folder: Path, overwrite: bool, keyframes: bool = False) -> ExitStack:
    """Locks it until the result is closed. Earlier files need `overwrite`. `keyframes` says that those will come."""
    with ExitStack() as held:
        lock(folder, held)
        try:
            earlier = own_files(folder)
            foreign = [path for path in earlier if path.name == CONFIG and not _written_by_a_run(path)]
            if keyframes and not (folder / KEYFRAMES).exists():
                foreign += [*folder.glob(POSES), *folder.glob(f"{SCAN_FOLDER}/*.pcd")]
        except OSError as error:
            raise write_error(folder, error) from None
        if foreign:
            raise InputError(f"{foreign[0]} is not a run's, and a run would replace it. Choose another folder.")
        if earlier and not overwrite:
            cure = "Choose another folder, or pass --overwrite (overwrite:=true)."
            raise InputError(f"{folder} already holds {earlier[-1].name}. {cure}")
        return held.pop_all()


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads(read_text(folder / SUMMARY))
        known = summary["format"] <= FORMAT
    except (json.JSONDecodeError, KeyError, TypeError):
        raise InputError(
            f"{folder / SUMMARY} is not a run's summary. Give a folder that `genz-lio run` wrote."
        ) from None
    if not known:
        raise InputError(f"{folder} was written by a later genz-lio; upgrade to read it.")
    return dict(summary)


def read_scans(folder: Path) -> np.ndarray:
    """The per-scan table as a structured array."""
    lines = read_text(folder / SCANS).splitlines()
    names = lines[0].split(",") if lines else []
    try:
        table = np.loadtxt(
            lines[1:], [(name, "U16" if name == "status" else "f8") for name in names], delimiter=",", ndmin=1
        )
        return table[list(_COLUMNS)]
    except (ValueError, KeyError, IndexError):
        raise InputError(f"{folder / SCANS} is not as `genz-lio run` wrote it. Run it again.") from None


def _without_pose(read: int, used: int, details: dict[str, Any]) -> int:
    """How many scans gave none, if that is over a tenth. Several clouds may make one scan."""
    merged = any(event["kind"] in _MERGING for event in details["events"])
    lacking = sum(details["faults"].get(kind, 0) for kind in _LEFT_OUT) if merged else read - used
    return lacking if 9 * lacking > used else 0


class RunFolder:
    """Writes into a folder that was claimed. Nothing there is touched before the first pose.

    If `imu_from_origin` is set, each segment's world is moved level onto the first pose of that frame, by `placement`.
    """

    def __init__(self, folder: Path, config: Config, kitti: bool = False, imu_rate: bool = False) -> None:
        self.folder = folder
        self.imu_from_origin: np.ndarray | None = None
        self.placement = self._first_placement = np.eye(4)
        self._config, self._kitti, self._imu_rate = config, kitti, imu_rate
        self._last: Estimate | None = None
        self._files: dict[Path, LineFile] = {}
        self._milliseconds = array("f")
        self._statuses: Counter[str] = Counter()

    @property
    def used(self) -> int:
        return len(self._milliseconds)

    def add(self, estimate: Estimate, pose: np.ndarray, milliseconds: float, segment: int) -> None:
        if not self._files:
            self._begin()
        path = numbered(self.folder / TRAJECTORY, segment)
        if path not in self._files:
            for earlier in self._files.keys() - {self.folder / SCANS}:
                self._files.pop(earlier).close()
            if self.imu_from_origin is not None:
                self.placement = level_alignment(np.eye(4), estimate.world_from_imu @ self.imu_from_origin)
                self._first_placement = self._first_placement if self.used else self.placement
        last, self._last = self._last if path in self._files else None, estimate
        if self._imu_rate and last:
            times, poses = between(last, estimate)
            poses = self.placement @ poses @ inverse(estimate.world_from_imu) @ pose
            self._write(at_imu_rate(path), "".join(map(tum_line, times, poses)))
        line = tum_line(estimate.time, pose := self.placement @ pose)
        self._write(path, line)
        if self._imu_rate:
            self._write(at_imu_rate(path), line)
        self._milliseconds.append(milliseconds)
        self._statuses[estimate.status.value] += 1
        if self._kitti:
            self._write(path.with_suffix(".kitti"), kitti_line(pose))
        values = ",".join(f"{value:.6g}" for value in (milliseconds, *estimate.statistics))
        self._write(self.folder / SCANS, f"{estimate.time:.6f},{segment},{estimate.status.value},{values}\n")

    def write_preview(self, points: np.ndarray) -> None:
        placed = points.astype("<f4")
        placed[:, :3] = apply(self._first_placement.astype("<f4"), placed[:, :3])
        with atomic(self.folder / PREVIEW) as stream:
            np.save(stream, placed)

    def close(self, scans_read: int, details: dict[str, Any]) -> dict[str, Any]:
        """Writes the summary and returns it."""
        for file in self._files.values():
            file.close()
        times = np.array(self._milliseconds or [0.0], float)
        summary: dict[str, Any] = {
            "format": FORMAT,
            "scan_ms": {"mean": times.mean(), "p95": np.percentile(times, 95), "max": times.max()},
            "scans": {"read": scans_read, "used": self.used, **self._statuses},
            **details,
        }
        if details.get("verdict") and (lacking := _without_pose(scans_read, self.used, details)):
            summary["verdict"]["text"] = f"{lacking} scans gave no pose. Of the rest: {details['verdict']['text']}"
        if self._files:
            write_text(self.folder / SUMMARY, json.dumps(summary, indent=2, ensure_ascii=False) + "\n")
        return summary

    def _begin(self) -> None:
        remove(own_files(self.folder))
        write_text(self.folder / CONFIG, dump_config(self._config.as_dict()))
        self._write(self.folder / SCANS, ",".join(_COLUMNS) + "\n")

    def _write(self, path: Path, line: str) -> None:
        if path not in self._files:
            self._files[path] = LineFile(path)
        self._files[path].write(line)
