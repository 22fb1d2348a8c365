"""Refines folders of keyframes, and writes the poses, the maps and what was done."""

from __future__ import annotations

import json
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from time import process_time
from typing import Any, NamedTuple, Sequence

import numpy as np

from genz_lio.config import Config
from genz_lio.dense.collector import Collector
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.geometry import angle_deg, apply, rigid
from genz_lio.recordings import run_folder
from genz_lio.recordings.dense_archive import with_dense_limit
from genz_lio.recordings.dense_files import DenseFiles
from genz_lio.recordings.files import atomic, refuse_existing, refuse_unwritable, write_text
from genz_lio.recordings.grid_files import write_grids
from genz_lio.recordings.keyframe_folder import Folder, listed, loaded
from genz_lio.recordings.map_files import check_map_name, grid_paths
from genz_lio.recordings.map_pieces import piece_paths
from genz_lio.recordings.run_folder import REFINED, REFINED_ARRAYS, REFINEMENT, TRAJECTORY, at_imu_rate, numbered
from genz_lio.recordings.trajectory import Trajectory, read_trajectory, tum_line
from genz_lio.refinement.back_end import MOST_KEYFRAMES, Refined, Walk, refined
from genz_lio.refinement.keyframes import Progress, carried_over, lever_shifts

FORMAT = 1
PREVIEW_POINTS = 400_000
FAR = 1e5  # m, beyond which float32 rounds to centimetres
LEVEL_ENOUGH = 1.0  # degrees of tilt, beyond which a grid is made in a levelled frame


class Maps(NamedTuple):
    """What is to be saved."""

    cloud: Path | None = None
    grid: Path | None = None

    def paths(self) -> list[Path]:
        return [*([self.cloud] if self.cloud else []), *(grid_paths(self.grid) if self.grid else ())]


class Job:
    """The work is done when it is made."""

    def __init__(self, folders: Sequence[Folder], progress: Progress) -> None:
        total, begun = sum(len(folder.times) for folder in folders), process_time()
        if total > MOST_KEYFRAMES:
            cure = "Refine fewer folders at once, or keep only every second scan and its line in poses.tum."
            raise InputError(f"There are {total:,} keyframes, and the limit is {MOST_KEYFRAMES:,}. {cure}")
        read = [loaded(folder, total, progress) for folder in folders]
        self._folders, self._progress = folders, progress
        self._walks: list[Walk] = [walk for walk, _ in read]
        self._results = refined(self._walks, progress)
        self._frames = [read[result.walks[0]][1] for result in self._results]  # file_from_level
        self._seconds = process_time() - begun

    def poses(self, number: int) -> np.ndarray:
        """(n, 4, 4): one folder's, in the frame of the first folder that it is joined to."""
        result, frame = next(pair for pair in zip(self._results, self._frames) if number in pair[0].walks)
        first = sum(len(self._folders[other].times) for other in result.walks[: result.walks.index(number)])
        return frame @ result.poses[first : first + len(self._folders[number].times)]

    def corrections(self, trajectory: Trajectory) -> np.ndarray:
        """(n, 4, 4) for the first folder's own trajectory, at its keyframes. Its first pose stays, so the maps move."""
        given = self._folders[0]
        rig = trajectory.poses[trajectory.times.searchsorted(given.times)]
        shifts = lever_shifts(rig, given.poses, self.poses(0)) if self._results[0].improved else np.zeros((1, 3))
        self._frames[0] = rigid(None, -shifts[0]) @ self._frames[0]
        corrections = self.poses(0) @ np.linalg.inv(given.poses)
        corrections[:, :3, 3] += shifts
        return corrections

    def describe(self, output: Path) -> dict[str, Any]:
        """Writes the figures and what the report draws, of the first folder and those that are joined to it."""
        result, shift = self._results[0], self._frames[0][:3, 3]
        before, after = result.keyframes.poses[:, :3, 3], result.poses[:, :3, 3]
        moves = np.linalg.norm(after - before, axis=1)
        figures = {
            "format": FORMAT,
            "joined": [str(self._folders[number].path) for number in result.walks],
            "apart": [str(self._folders[number].path) for other in self._results[1:] for number in other.walks],
            "keyframes": len(moves),
            "loops": len(result.loops) if result.improved else 0,
            "pieces": len(set(result.groups)),
            "moved_m": {"mean": moves.mean(), "max": moves.max()},
            "thickness_m": dict(zip(("before", "after"), result.thickness)),
            "improved": result.improved,
            "cpu_s": self._seconds,
        }
        figures["text"] = _text(figures)
        samples = [cloud for number in result.walks for cloud in self._walks[number].samples]
        stride = sum(map(len, samples)) // PREVIEW_POINTS + 1
        preview = np.concatenate([apply(pose, cloud[::stride]) for pose, cloud in zip(result.poses, samples)])
        walks = np.repeat(result.walks, [len(self._folders[number].times) for number in result.walks])
        arrays = {"before": before + shift, "after": after + shift, "loops": result.loops, "walks": walks}
        with atomic(output / REFINED_ARRAYS) as stream:
            np.savez(stream, preview=preview.astype("<f4"), origin=shift, **arrays)
        write_text(output / REFINEMENT, json.dumps(figures, indent=2, ensure_ascii=False) + "\n")
        return figures

    def save(self, maps: Maps, work: Path, config: Config, events: EventLog) -> None:
        """Pieces that nothing joins get a file each."""
        pieces = [
            (result, np.flatnonzero(result.groups == group), frame)
            for result, frame in zip(self._results, self._frames)
            for group in dict.fromkeys(result.groups)
        ]
        names = [piece_paths(path, len(pieces), events) if path else [] for path in maps]
        for number, (result, rows, frame) in enumerate(pieces if any(maps) else ()):
            files = self._collected(result, rows, work, config, events)
            if maps.cloud:
                files.save_map(names[0][number], frame)
            if maps.grid and angle_deg(frame[:3, :3]) > LEVEL_ENOUGH:
                tilt = f"The poses' frame is tilted by {np.degrees(np.arccos(frame[2, 2])):.0f}°"
                events.warn(
                    "grid_levelled", f"{tilt}, so the grid is in a frame that is levelled about the first pose."
                )
                frame = rigid(None, frame[:3, 3])
            if maps.grid:
                route, path = apply(frame, result.poses[rows, :3, 3]), grid_paths(names[1][number])[1]
                write_grids(path, partial(files.grid, transform=frame, route=route), route, config.saving, events)

    def _collected(self, result: Refined, rows: np.ndarray, work: Path, config: Config, events: EventLog) -> DenseFiles:
        collector = Collector(work, with_dense_limit(config, work).archive.limit, config, events)
        for done, row in enumerate(rows):
            self._progress("scans to map", done, len(rows))
            if len(cloud := result.keyframes.clouds[row]()):
                collector.add_cloud(cloud[:, :3], cloud[:, 3], result.poses[row])
        return DenseFiles(collector.collected(), config.saving)


def _text(figures: dict[str, Any]) -> str:
    before, after = (1e3 * value for value in figures["thickness_m"].values())
    loops, moved, joined = figures["loops"], figures["moved_m"], figures["joined"]
    if figures["improved"]:
        text = (
            f"{loops} loop{'' if loops == 1 else 's'} closed among {figures['keyframes']} keyframes. "
            f"The poses moved by {moved['mean']:.3f} m on average and {moved['max']:.3f} m at most. "
            f"The surfaces were {before:.1f} mm thick, and are {after:.1f} mm."
        )
    else:
        text = f"It cannot make the surfaces thinner than their {before:.1f} mm, so the poses stay as they were."
    if len(joined) > 1:
        text += f" {len(joined)} walks are joined."
    if figures["pieces"] > 1:
        text += f" Track was lost, and {figures['pieces']} pieces share no place, so only the odometry links them."
    for folder in figures["apart"]:
        text += f" {folder} shares no place with {joined[0]}, and is left apart."
    return text


def _write(path: Path, times: np.ndarray, poses: np.ndarray) -> None:
    write_text(path, "".join(map(tum_line, times, poses)))


def refine_run(
    folder: Path, segment: int, maps: Maps, config: Config, events: EventLog, progress: Progress
) -> dict[str, Any]:
    """Gives every pose of a run's trajectory the correction of the keyframes round it. The folder is claimed."""
    keyframes = listed(run_folder.segment_folder(folder, segment))
    job = Job([keyframes], progress)
    source, target = (numbered(folder / name, segment) for name in (TRAJECTORY, REFINED))
    corrections = job.corrections(read_trajectory(source))
    for path, refined_path in ((source, target), (at_imu_rate(source), at_imu_rate(target))):
        if path.exists():
            times, poses, _ = read_trajectory(path, sort=False)
            elapsed = np.cumsum(np.abs(np.diff(times, prepend=times[0])))  # the clock may have stepped back
            elapsed_at = dict(zip(times.tolist(), elapsed))
            known = np.array([elapsed_at[time] for time in keyframes.times.tolist()])
            _write(refined_path, times, carried_over(poses, elapsed, known, corrections))
    figures = job.describe(folder) if segment == 1 else {}
    job.save(maps, folder, config, events)
    return figures


def refine_folders(
    paths: Sequence[Path],
    output: Path,
    maps: Maps,
    overwrite: bool,
    config: Config,
    events: EventLog,
    progress: Progress,
) -> dict[str, Any]:
    folders, names = list(map(listed, paths)), [path.resolve().name for path in paths]
    if len(set(names)) < len(names):
        twice = max(names, key=names.count)
        raise InputError(f"Two of the folders are named {twice}, and each result takes its folder's name. Rename one.")
    targets = [output / name / REFINED for name in names] if len(paths) > 1 else [output / REFINED]
    if maps.cloud:
        check_map_name(maps.cloud)
        if maps.cloud.suffix.lower() in (".pcd", ".ply") and np.abs(folders[0].poses[:, :3, 3]).max() > FAR:
            raise InputError(
                "The poses lie so far from the origin that float32 would round the map. Save it as .las or .laz."
            )
    for path in (*targets, output / REFINEMENT, *maps.paths()):
        refuse_existing(path, overwrite)
    with ExitStack() as held:
        run_folder.lock(output, held)
        for path in maps.paths():
            refuse_unwritable(path)
        job = Job(folders, progress)
        for number, (folder, target) in enumerate(zip(folders, targets)):
            target.parent.mkdir(exist_ok=True)
            _write(target, folder.times, job.poses(number))
        figures = job.describe(output)
        job.save(maps, output, config, events)
    return figures
