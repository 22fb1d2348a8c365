"""Runs the odometry over a recording, as fast as it goes."""

from __future__ import annotations

import threading
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, takewhile
from pathlib import Path
from typing import Any, Callable, List, Sequence, cast

import numpy as np

from genz_lio.config import Config
from genz_lio.config.files import Loaded
from genz_lio.diagnosis.findings import GYRO_CONVERTED, STAMPS_CORRECTED
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.pipeline.session import Session
from genz_lio.pipeline.tracker import Timed
from genz_lio.process import release_memory
from genz_lio.recordings.bag import Bag
from genz_lio.recordings.files import refuse_existing, refuse_unwritable
from genz_lio.recordings.keyframe_writer import ScanSavingSession
from genz_lio.recordings.map_archive import MapArchive
from genz_lio.recordings.map_files import check_map_name, grid_paths
from genz_lio.recordings.map_pieces import MapPieces, archive_for, later_pieces
from genz_lio.recordings.playback import Playback
from genz_lio.recordings.run_folder import (
    POSES,
    TRAJECTORY,
    RunFolder,
    claim,
    keyframe_files,
    lock,
    numbered,
    remove,
    segment_folder,
)
from genz_lio.sensors.frames import find_base
from genz_lio.sensors.tf_tree import find_base_frame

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
    origin: str = "imu"  # the frame whose first pose is the world's origin
    refine: bool = False  # the maps are then made of the keyframes, which stay only with `saving.scans`
    imu_rate: bool = False

    def with_partial_maps(self) -> Options:
        paths = self.save_map, self.save_grid and grid_paths(self.save_grid)[1]
        save_map, save_grid = (path and path.with_name(f"{path.stem}.partial{path.suffix}") for path in paths)
        return replace(self, save_map=save_map, save_grid=save_grid)

    def maps(self, segment: int = 1) -> list[Path]:
        """The files of maps that a segment of the run writes."""
        paths = [self.save_map, *(grid_paths(self.save_grid) if self.save_grid else ())]
        return [numbered(path, segment) for path in paths if path]


def _imu_from_frame(playback: Playback, frame: str) -> np.ndarray:
    config, transforms = playback.config, playback.transforms
    if frame != "base":
        return config.extrinsic.matrix if frame == "lidar" else np.eye(4)
    if not (config.base.frame or config.base.given):
        name, _ = find_base_frame(transforms.parents, playback.frames)
        if name in playback.frames:
            cure = "Set base.frame, or base.translation and base.rotation."
            raise InputError(f"The bag's static transforms link no base to the sensors. {cure}")
        playback.events.decided("base", f"The base is {name!r}. To override: base.frame.")
        config = config.updated({"base.frame": name})
    if (found := find_base(config, transforms.lookup, *playback.frames)) is None:
        raise InputError(
            f"The base frame {config.base.frame!r} is not linked to either sensor in the bag's static transforms. "
            "Set base.frame to one that is, or set base.translation and base.rotation."
        )
    return found


def _archives(playback: Playback, options: Options) -> Callable[[], MapArchive]:
    """Unless the map is to be saved, an archive holds only what the report's picture needs."""
    config = playback.config
    if options.maps() and not options.refine:
        return partial(archive_for, options.output, config, playback.events, rays=bool(options.save_grid))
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


def _save_maps(session: Session, options: Options, events: EventLog, whole: bool) -> None:
    """The maps of a run that is not `whole` replace none."""
    folder = cast(RunFolder, session.folder)
    if not (folder.used and options.maps()) or options.refine:
        return
    if not whole and any(path.exists() for path in options.maps(session.segment)):
        options = options.with_partial_maps()
        events.warn("map_partial", f"The earlier map stays, and what there is goes to {options.maps()[0]}.")
    for path in options.maps(session.segment):
        refuse_existing(path, options.overwrite or session.segment == 1)
        for stale in later_pieces(path):
            refuse_existing(stale, options.overwrite)
            stale.unlink()
    pieces, live = cast(MapPieces, session.archive), session.tracker.odometry.map_points()
    try:
        if options.save_map:
            pieces.saver(live, folder.placement)(numbered(options.save_map, session.segment))
    except InputError as error:
        raise InputError(f"{error} The map is lost, and the poses so far are kept in {options.output}.") from None
    if options.save_grid:
        path = numbered(grid_paths(options.save_grid)[1], session.segment)
        pieces.grid_saver(live, folder.placement, session.config.saving)(path)


def _play(
    playback: Playback, session: Session, record: Record, options: Options, progress: Progress, stop: threading.Event
) -> None:
    bag = playback.bag
    share = min(options.duration or bag.duration, bag.duration - options.start) / (bag.duration or 1)
    expected = round(sum(bag.counts[topic] for topic in playback.config.topics.lidars) * share)
    for packets in playback.packets(options.start, options.duration, options.read_ahead):
        for packet in packets:
            if packet.restart:
                record(session.tracker.finish())
                _save_maps(session, options, playback.events, whole=True)
                session.restart()
            starting = session.tracker.odometry.starting
            record(session.tracker.feed(packet))
            if starting and not session.tracker.odometry.starting:
                release_memory()
        progress(playback.scans_read, expected)
        if _must_rerun(session):
            return
        if stop.is_set() or session.tracker.refusal or _hopeless(session, playback.events):
            break
    record(session.tracker.finish())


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
    prior, keyframes = None, options.refine or loaded.config.saving.scans
    if loaded.config.localisation.map:  # before an earlier run is overwritten
        from genz_lio.places.prior_map import load_map

        prior = load_map(Path(loaded.config.localisation.map).expanduser(), events)
    with Bag(paths, events) as bag, ExitStack() as held:
        playback = Playback(bag, loaded, events, intensity=options.save_map is not None or keyframes)
        imu_from_frame = _imu_from_frame(playback, options.frame)
        folder = RunFolder(options.output, playback.config, options.kitti, options.imu_rate)
        folder.imu_from_origin = None if options.origin == "imu" else _imu_from_frame(playback, options.origin)
        held.enter_context(claim(options.output, options.overwrite, keyframes))
        for path in options.maps():
            refuse_unwritable(path)
        archives = partial(MapPieces, _archives(playback, options), events)
        config = playback.config.updated({"saving.scans": keyframes})
        session, localising = ScanSavingSession(config, events, folder, archives, imu_from_frame), None
        if prior:
            from genz_lio.recordings.localising import Localising

            localising = Localising(session, prior, options.output, imu_from_frame, events)

        def close(complete: bool) -> dict[str, Any]:
            details = {"complete": complete, "inputs": [str(file.path) for file in bag.files], "frame": options.frame}
            return session.close(playback.scans_read, {**details, **(localising.close() if localising else {})})

        try:
            try:
                _play(playback, session, (localising or session).record, options, progress, stop)
            except InputError:
                _save_maps(session, options, events, whole=False)
                raise
            complete = not stop.is_set()
            if not _must_rerun(session):
                _save_maps(session, options, events, whole=complete and not session.refusal())
        except BaseException:
            with suppress(InputError):  # the first error is the one to tell
                close(False)
            raise
        summary = close(complete)
    if _must_rerun(session):
        events.start_over(kept=(STAMPS_CORRECTED, GYRO_CONVERTED))
        again = loaded._replace(config=loaded.config.updated(session.tracker.discovered))
        return run(paths, again, replace(options, overwrite=True), events, progress, stop)
    if not folder.used and complete:
        raise InputError(summary["refusal"]) if summary["refusal"] else _no_pose(events, playback.scans_read)
    return summary


def refine(options: Options, config: Config, events: EventLog, progress: Callable[[str, int, int], None]) -> str:
    """Refines each segment of a run that `options.refine` has prepared, and says what came of the first."""
    from genz_lio.recordings.refining import Maps, refine_run

    output, texts = options.output, []
    with ExitStack() as held:
        lock(output, held)
        for segment in takewhile(lambda number: numbered(output / TRAJECTORY, number).exists(), count(1)):
            poses = segment_folder(output, segment) / POSES
            if not (poses.exists() and poses.stat().st_size):
                raise InputError(f"No scan of {numbered(output / TRAJECTORY, segment)} is good enough to refine.")
            maps = Maps(*(path and numbered(path, segment) for path in (options.save_map, options.save_grid)))
            texts.append(refine_run(output, segment, maps, config, events, progress).get("text", ""))
        if not config.saving.scans:
            remove(keyframe_files(output))
    return texts[0]
