"""A run folder for each boot of a robot, within a limit on disk."""

from __future__ import annotations

import re
from contextlib import suppress
from pathlib import Path

from genz_lio.events import EventLog
from genz_lio.recordings import run_folder
from genz_lio.recordings.files import write_error

_LINKED = run_folder.TRAJECTORY, run_folder.SCANS, run_folder.SUMMARY, run_folder.CONFIG, run_folder.PREVIEW


def _boots(parent: Path) -> list[Path]:
    """The oldest first. They are numbered, since a robot's clock may be unset at boot."""
    found = (path for path in parent.iterdir() if re.fullmatch(r"boot-\d+", path.name) and path.is_dir())
    return sorted(found, key=lambda path: int(path.name[5:]))


def new_boot(parent: Path) -> Path:
    """`latest` links to it, and so do the names of a run's files, unless such a file is there."""
    try:
        parent.mkdir(parents=True, exist_ok=True)
        folder = parent / f"boot-{max((int(path.name[5:]) for path in _boots(parent)), default=0) + 1:04}"
        folder.mkdir()
    except OSError as error:
        raise write_error(parent, error) from None
    names = *_LINKED, run_folder.LOCALISED_POSES, run_folder.LOCALISATION
    for name, target in {"latest": folder.name, **{name: f"latest/{name}" for name in names}}.items():
        with suppress(OSError):  # a file of that name stays, and some file systems have no links
            if (parent / name).is_symlink():
                (parent / name).unlink()
            (parent / name).symlink_to(target)
    return folder


def prune(present: Path, megabytes: float, events: EventLog) -> bool:
    """Deletes the oldest boots' records until all fit. False if the present one alone does not."""
    files = {boot: run_folder.own_files(boot) for boot in _boots(present.parent)}
    excess = sum(file.stat().st_size for own in files.values() for file in own) - 1e6 * megabytes
    for boot, own in files.items():
        if excess > 0 and own and boot != present:
            excess -= sum(file.stat().st_size for file in own)
            run_folder.remove(own)
            with suppress(OSError):  # the user's own files stay
                boot.rmdir()
            events.decided("boots", f"The records in {boot} are deleted, to stay within node.keep.")
    return excess <= 0
