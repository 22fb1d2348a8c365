"""Finds a manifest's recordings and truths among folders of downloads."""

from __future__ import annotations

import os
import re
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Sequence

from genz_lio.batch.manifest import Entry
from genz_lio.errors import InputError
from genz_lio.events import EventLog
from genz_lio.recordings.run_folder import SCANS

_RECORDINGS, _TRUTHS = (".bag", ".mcap", ".db3"), (".tum", ".csv", ".txt")
_BESIDE = ".tum", ".csv", ".txt", "_imu.txt", "_prism.txt", "_pole.txt"


def _plain(name: str) -> str:
    """Without case, separators and leading zeros, in which downloads differ."""
    return re.sub(r"[ _-]", "", re.sub(r"(?<!\d)0+(?=\d)", "", name.lower()))


def _fits(name: str, pattern: str) -> bool:
    """A number in the pattern fits only a whole number, so that `exp1*` is not `exp16`."""
    pattern = _plain(pattern)
    return fnmatchcase(_plain(name), pattern) and all(
        re.search(rf"{re.escape(word)}(?!\d)", _plain(re.sub(r"(?<=\d)[ _-](?=\d)", ".", name)))
        for word in re.findall(r"([a-z]+\d+)\*", pattern)
    )


def truth_beside(bag: Path) -> Path | None:
    """By the recording's own name, even if that is a link."""
    stem = bag.name if bag.is_dir() else bag.stem
    return next((path for end in _BESIDE if (path := bag.with_name(stem + end)).is_file()), None)


def _has_topic(path: Path, pattern: str) -> bool:
    from genz_lio.recordings.bag import Bag  # slow to import

    try:
        with Bag([path], EventLog()) as bag:
            return any(fnmatchcase(topic, pattern) for topic in bag.types)
    except InputError:
        return True  # its run will say what is wrong


class Downloads:
    def __init__(self, roots: Sequence[Path]) -> None:
        self._roots = roots
        self._names: dict[Path, str] = {}  # each file's path from its root's name on
        visited = set()
        for root in roots:
            if not root.is_dir():
                raise InputError(f"{root} is no folder. With --manifest, give the folders that hold the downloads.")
            for folder, folders, files in os.walk(root, followlinks=True):
                if SCANS in files or os.path.realpath(folder) in visited:  # a run's folder, or a loop of links
                    folders.clear()
                    continue
                visited.add(os.path.realpath(folder))
                paths = (Path(folder, name) for name in files if not name.startswith("."))
                wanted = (path for path in paths if path.suffix.lower() in _RECORDINGS + _TRUTHS)
                self._names.update({path: str(path.relative_to(root.parent)) for path in wanted})

    def _found(self, pattern: str, suffixes: Sequence[str]) -> list[Path]:
        exact = [path for root in self._roots if (path := root / Path(pattern).expanduser()).exists()]
        if exact or not re.search(r"[*?[]", pattern):
            return exact[:1]
        files = (path for path in self._names if path.suffix.lower() in suffixes)
        return sorted(path for path in files if _fits(self._names[path], pattern) or _fits(path.name, pattern))

    def bags(self, entry: Entry) -> list[Path]:
        """The parts of the recording, or none."""
        for pattern in entry.bags:
            found = [path for path in self._found(pattern, _RECORDINGS) if not path.name.endswith(".orig.bag")]
            found = [path for path in found if path.suffix == ".bag"] or found  # some datasets come in both forms
            found = [path for path in found if not entry.topic or _has_topic(path, entry.topic)]
            parts = list(dict.fromkeys(path.parent if path.suffix == ".db3" else path for path in found))
            if len({path.parent for path in parts}) > 1:
                listed = ", ".join(map(str, parts))
                raise InputError(f"Recordings in several folders fit {pattern!r}: {listed}. Keep one, or name it.")
            if parts:
                return parts
        return []

    def truth(self, entry: Entry, bag: Path) -> Path | None:
        """Of several that fit, the one that lies nearest to the bag."""
        if entry.truths is None:
            return truth_beside(bag)
        for pattern in entry.truths:
            shared = {path: len(set(path.parents) & set(bag.parents)) for path in self._found(pattern, _TRUTHS)}
            nearest = [path for path in shared if shared[path] == max(shared.values())]
            if len(nearest) > 1:
                raise InputError(
                    f"Several truths fit {pattern!r}: {', '.join(map(str, nearest))}. Keep one, or name it."
                )
            if nearest:
                return nearest[0]
        return None
