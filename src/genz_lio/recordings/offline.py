"""Runs the odometry over a recording, as fast as it goes."""

from __future__ import annotations

import threading
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Callable, List, Sequence, cast

import numpy as np

from genz_lio.config.files import Loaded
from genz_lio.diagnosis.findings import GYRO_CONVERTED, STAMPS_CORRECTED
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.pipeline.session import Session
from genz_lio.pipeline.tracker import Timed
from genz_lio.recordings.bag import Bag
from genz_lio.recordings.files import refuse_existing
from genz_lio.recordings.map_archive import MapArchive
from genz_lio.recordings.map_files import check_map_name, grid_paths
from genz_lio.recordings.map_pieces import MapPieces, later_pieces
from genz_lio.recordings.playback import Playback
from genz_lio.recordings.run_folder import RunFolder, claim, numbered
from genz_lio.sensors.frames import find_base

Record = Callable[[List[Timed]], None]
Progress = Callable[[int, int], None]  # scans read, and scans expected

HOPELESS_SCANS = 300  # read without one pose, and with a fault that explains it
PREVIEW_MB = 10
_FATAL = ("clocks_apart", "malformed_cloud", "points_too_far")


@dataclass(frozen=True)
class Options:
    output: Path
    start: float = 0.0
    duration: float | None = None
    frame: str = "imu"
    kitti: bool = False
    save_map: Path | None = None
    overwrite: bool = False
    read_ahead: bool = False  # forks, so it is for a process without other threads
    save_grid: Path | None = None

    def maps(self, segment: int = 1) -> list[Path]:
        """The files of maps that a segment of the run writes."""
        paths = [self.save_map, *(grid_paths(self.save_grid) if self.save_grid else ())]
        return [numbered(path, segment) for path in paths if path]


def _imu_from_frame(playback: Playback, frame: str) -> np.ndarray:
    config = playback.config
    if frame != "base":
        return config.extrinsic.matrix if frame == "lidar" else np.eye(4)
    found = find_base(config, playback.transforms.lookup, *playback.frames)
    if found is None or not (config.base.frame or config.base.given):
        raise InputError(
            f"The base frame {config.base.frame!r} is not linked to either sensor in the bag's static transforms. "
            "Set base.frame to one that is, or set base.translation and base.rotation."
        )
    return found


def _archives(playback: Playback, options: Options) -> Callable[[], MapArchive]:
    """Unless the map is to be saved, an archive holds only what the report's picture needs."""
    config = playback.config
    if options.save_grid or (options.save_map and config.saving.resolution):
        from genz_lio.recordings.dense_archive import DenseArchive

        return partial(DenseArchive, options.output, config, playback.events)
    if options.save_map:
        return partial(MapArchive, options.output, config, playback.events)
    return partial(MapArchive, options.output, config.updated({"archive.limit": PREVIEW_MB}), EventLog())


def _hopeless(session: Session, events: EventLog) -> bool:
    used = session.folder and session.folder.used
    return not used and any(events.counts().get(kind, 0) > HOPELESS_SCANS for kind in _FATAL)


def _must_rerun(session: Session) -> bool:
    return bool(session.tracker.discovered) and session.segment == 1


def _no_pose(events: EventLog, scans: int) -> InputError:
    warnings = {event.kind: event.message for event in events.events() if event.level == "warning"}
    cause = next((warnings[kind] for kind in (*_FATAL, "scan_without_imu") if kind in warnings), "")
    cause = cause or "The scans hold too few points between lidar.min_range and lidar.max_range, or there are none."
    return InputError(f"No pose came of {scans} scans. {cause} `genz-lio check` describes the recording.")


def _end_segment(session: Session, options: Options, record: Record) -> None:
    record(session.tracker.finish())
    if not (session.folder and session.folder.used):
        return
    for path in options.maps(session.segment):
        refuse_existing(path, options.overwrite or session.segment == 1)
        for stale in later_pieces(path):
            refuse_existing(stale, options.overwrite)
            stale.unlink()
    if options.save_map:
        session.map_saver(np.eye(4))(numbered(options.save_map, session.segment))
    if options.save_grid:
        cast(MapPieces, session.archive).save_grid(numbered(grid_paths(options.save_grid)[1], session.segment))


def _play(
    playback: Playback, session: Session, record: Record, options: Options, progress: Progress, stop: threading.Event
) -> None:
    bag = playback.bag
    share = min(options.duration or bag.duration, bag.duration - options.start) / (bag.duration or 1)
    expected = round(sum(bag.counts[topic] for topic in playback.config.topics.lidars) * share)
    for packets in playback.packets(options.start, options.duration, options.read_ahead):
        for packet in packets:
            if packet.restart:
                _end_segment(session, options, record)
                session.restart()
            record(session.tracker.feed(packet))
        progress(playback.scans_read, expected)
        if _must_rerun(session):
            return
        if stop.is_set() or session.tracker.refusal or _hopeless(session, playback.events):
            break
    _end_segment(session, options, record)


def run(
    paths: Sequence[Path],
    loaded: Loaded,
    options: Options,
    events: EventLog,
    progress: Progress = lambda done, total: None,
    stop: threading.Event | None = None,
) -> dict[str, Any]:
    """Writes the run's folder and returns its summary. Setting `stop` ends the run early, with valid files.

    If the motion shows that the input was misread, the run begins again with the right reading. If it cannot give a
    meaningful trajectory, the summary's `refusal` says why.
    """
    stop = stop or threading.Event()
    if options.save_map:
        check_map_name(options.save_map)
    for path in options.maps():
        for piece in (path, *later_pieces(path)):
            refuse_existing(piece, options.overwrite)
    prior = None
    if loaded.config.localisation.map:  # before an earlier run is overwritten
        from genz_lio.localisation.prior_map import load_map

        prior = load_map(Path(loaded.config.localisation.map).expanduser(), events)
    with Bag(paths, events) as bag:
        playback = Playback(bag, loaded, events, intensity=options.save_map is not None)
        imu_from_frame, complete = _imu_from_frame(playback, options.frame), False
        claim(options.output, options.overwrite)
        for path in options.maps():
            if not path.parent.is_dir():
                raise InputError(f"There is no folder {path.parent} for the map. Make it, or choose another.")
        folder = RunFolder(options.output, playback.config, options.kitti)
        session = Session(
            playback.config, events, folder, partial(MapPieces, _archives(playback, options), events), imu_from_frame
        )
        localising = None
        if prior:
            from genz_lio.recordings.localising import Localising

            localising = Localising(session, prior, options.output, imu_from_frame, events)
        try:
            _play(playback, session, (localising or session).record, options, progress, stop)
            complete = not stop.is_set()
        finally:
            details = {"complete": complete, "inputs": [str(file.path) for file in bag.files], "frame": options.frame}
            summary = session.close(playback.scans_read, {**details, **(localising.close() if localising else {})})
    if _must_rerun(session):
        events.start_over(kept=(STAMPS_CORRECTED, GYRO_CONVERTED))
        again = loaded._replace(config=loaded.config.updated(session.tracker.discovered))
        return run(paths, again, replace(options, overwrite=True), events, progress, stop)
    if not folder.used and complete:
        raise InputError(summary["refusal"]) if summary["refusal"] else _no_pose(events, playback.scans_read)
    return summary
