"""The files of a run's localisation."""

from __future__ import annotations

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from genz_lio.errors import InputError
from genz_lio.localisation.states import LOCALISED, Fix
from genz_lio.recordings.files import LineFile
from genz_lio.recordings.run_folder import LOCALISATION, LOCALISED_POSES
from genz_lio.recordings.trajectory import tum_line
from genz_lio.text import read_text

_COLUMNS = [("time", "f8"), ("state", "U16"), ("inliers", "f8"), ("sigma", "f8")]


class LocalisedFiles:
    """Add to it only once the folder has its first pose. The map's frame outlasts a restart, so one file does too."""

    def __init__(self, folder: Path, map_name: str) -> None:
        self._folder, self._map_name = folder, map_name
        self._files: list[LineFile] = []
        self._states: Counter[str] = Counter()
        self._start, self._found_after, self._state = 0.0, np.inf, ""

    def add(self, time: float, world_from_frame: np.ndarray, fix: Fix) -> None:
        if not self._files:
            self._files, self._start = [LineFile(self._folder / name) for name in (LOCALISED_POSES, LOCALISATION)], time
            self._files[1].write(",".join(name for name, _ in _COLUMNS) + "\n")
        if fix.map_from_world is not None:
            self._files[0].write(tum_line(time, fix.map_from_world @ world_from_frame))
            self._found_after = min(self._found_after, abs(time - self._start))
        self._files[1].write(f"{time:.6f},{fix.state},{fix.inliers:.3f},{fix.sigma:.4f}\n")
        self._state = fix.state
        self._states[fix.state] += 1

    def close(self) -> dict[str, Any]:
        """Gives the part of the summary."""
        for file in self._files:
            file.close()
        found, text = self._found_after < np.inf, "The robot was never placed in the map"
        if found:
            share = 100 * self._states[LOCALISED] // sum(self._states.values())
            text = f"Placed after {self._found_after:.1f} s, and localised for {share}% of the poses"
        text += f"; at the end: {self._state}."
        return {"text": text, "map": self._map_name, "found": found, "states": dict(self._states)}


def read_localisation(folder: Path) -> np.ndarray:
    try:
        return np.loadtxt(read_text(folder / LOCALISATION).splitlines()[1:], _COLUMNS, delimiter=",", ndmin=1)
    except ValueError:
        raise InputError(f"{folder / LOCALISATION} is not as `genz-lio run` wrote it. Run it again.") from None
