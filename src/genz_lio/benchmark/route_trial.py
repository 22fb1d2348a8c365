"""One generated route through the odometry and the back end."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.events import EventLog
from genz_lio.geometry import angle_deg
from genz_lio.pipeline.tracker import Tracker
from genz_lio.recordings.keyframe_writer import ScanSavingSession
from genz_lio.recordings.map_archive import MapArchive
from genz_lio.recordings.refining import Maps, refine_folders, refine_run
from genz_lio.recordings.run_folder import POSES, REFINED, REFINED_ARRAYS, SUMMARY, TRAJECTORY, RunFolder, claim
from genz_lio.recordings.trajectory import Trajectory, read_trajectory
from genz_lio.scoring.metrics import rms, score
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape

FALSE_METRES, FALSE_DEGREES = 0.5, 3.0  # by which the two ends of a false loop are off against each other
TWO_DAYS = "yard"


class Result(NamedTuple):
    scene: str
    seed: int
    odometry: float  # the ATE in metres
    refined: float
    loops: int
    false_loops: int
    time: float  # of the refinement, over the odometry's
    together: float  # the ATE of all the walks under one alignment


def record(recording: Recording, folder: Path) -> float:
    """Writes a run with its keyframes, unless it is there. Gives the seconds that the odometry took."""
    if not (folder / SUMMARY).exists():
        config, events = recording.config().updated({"saving.scans": True, "archive.limit": 1}), EventLog()
        with claim(folder, overwrite=True):
            archive = partial(MapArchive, folder, config, EventLog())
            session = ScanSavingSession(config, events, RunFolder(folder, config), archive, np.eye(4))
            for result in Tape.of(recording).feed(Tracker(config, events)):
                session.record([result])
            session.close(recording.scan_count, {"complete": True})
    summary = json.loads((folder / SUMMARY).read_text())
    return float(summary["scan_ms"]["mean"] * summary["scans"]["used"] / 1e3)


def _lidar_truth(recording: Recording, times: np.ndarray) -> np.ndarray:
    return recording.world_from_imu(times) @ recording.rig.imu_from_lidar


def _ate(poses: np.ndarray, truth: np.ndarray) -> float:
    order = np.arange(len(poses), dtype=float)
    return score(Trajectory(order, poses), Trajectory(order, truth)).ate


def false_loops(folder: Path, poses: np.ndarray, truth: np.ndarray) -> int:
    """Of a refinement, given its keyframes' refined and true poses."""
    first, second = np.load(folder / REFINED_ARRAYS)["loops"].T
    ours, true = (np.linalg.inv(track[first]) @ track[second] for track in (poses, truth))
    errors = np.linalg.inv(true) @ ours
    return int(
        np.sum(
            (np.linalg.norm(errors[:, :3, 3], axis=1) > FALSE_METRES) | (angle_deg(errors[:, :3, :3]) > FALSE_DEGREES)
        )
    )


def trial(scene: str, seed: int, folder: Path, duration: float | None = None) -> Result:
    """Each of two days is aligned by itself, since the odometry does not link them."""
    names = [scene, f"{scene}-again"] if scene == TWO_DAYS else [scene]
    recordings = [Recording.named(name, seed, duration, flawed=["usual"]) for name in names]
    seconds = sum(record(recording, folder / name) for recording, name in zip(recordings, names))
    keyframes = [read_trajectory(folder / name / POSES) for name in names]
    truths = [_lidar_truth(recording, track.times) for recording, track in zip(recordings, keyframes)]
    quiet = Config(), EventLog(), lambda *_: None
    if scene == TWO_DAYS:
        output = folder / "joined"
        figures = refine_folders([folder / name for name in names], output, Maps(), True, *quiet)
        days = [read_trajectory(output / name / REFINED) for name in names]
        before, after = (
            rms(np.array([_ate(day.poses, truth) for day, truth in zip(tracks, truths)]))
            for tracks in (keyframes, days)
        )
        poses = np.concatenate([day.poses for day in days])
        together = _ate(poses, np.concatenate(truths))
    else:
        output = folder / scene
        figures = refine_run(output, 1, Maps(), *quiet)
        odometry, refined = (read_trajectory(output / name) for name in (TRAJECTORY, REFINED))
        before, after = (_ate(track.poses, recordings[0].world_from_imu(track.times)) for track in (odometry, refined))
        together = after
        rows = odometry.times.searchsorted(keyframes[0].times)
        poses = refined.poses[rows] @ np.linalg.inv(odometry.poses[rows]) @ keyframes[0].poses
    wrong = false_loops(output, poses, np.concatenate(truths))
    return Result(scene, seed, before, after, figures["loops"], wrong, figures["cpu_s"] / seconds, together)
