"""The benchmark's recordings."""

from __future__ import annotations

import shutil
from contextlib import contextmanager
from pathlib import Path
from typing import Callable, Iterator, NamedTuple, Sequence

from genz_lio.batch.measure import GENZ_LIO, measure
from genz_lio.errors import InputError

HELD_OUT_SEEDS = (101, 102, 103)  # the defaults were tuned on seeds 1 to 3
KITTI, MOTION = "kitti-01", "hilti-2022-exp04-motion.tum"
SIMULATED = ("passage", "stairwell", "waterway", "corridor", "cave", "cave-moving", "field", "rooms")


class Suite(NamedTuple):
    folder: Path
    seeds: tuple[int, ...]
    only: tuple[str, ...]  # scenes; empty for all
    data: Path | None
    peers: Path | None
    log: Callable[[str], None]

    def scenes(self, wanted: Sequence[str]) -> list[str]:
        """Those of `wanted` that were asked for and whose data is present."""
        chosen = []
        for scene in self.only or wanted:
            needed = {"rooms": MOTION, KITTI: f"{KITTI}.bag"}.get(scene)
            if scene not in wanted:
                raise InputError(f"This part has no scene {scene!r}; choose among {', '.join(wanted)}.")
            if needed and not (self.data and (self.data / needed).exists()):
                self.log(f"Skipping {scene}: --data holds no {needed}.")
            else:
                chosen.append(scene)
        return chosen

    @contextmanager
    def bag(self, scene: str, seed: int) -> Iterator[Path]:
        """A bag alone in a folder, with its truth beside it as .tum. It is deleted afterwards, since it is large."""
        folder, data = self.folder / "bag", (self.data or Path()).resolve()
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        bag = folder / f"{scene}-{seed}.bag"
        try:
            if scene == KITTI:
                for suffix in (".bag", ".tum"):
                    shutil.copyfile(data / f"{KITTI}{suffix}", bag.with_suffix(suffix))
            else:
                command = [*GENZ_LIO, "simulate", scene, "--seed", seed, "--motion", data / MOTION, "-o", bag]
                if measure(command, self.folder / "simulate.log").status:
                    raise InputError(f"Simulating {scene} failed; {self.folder / 'simulate.log'} says why.")
            yield bag
        finally:
            shutil.rmtree(folder, ignore_errors=True)
