"""The benchmark's recordings."""

from __future__ import annotations

import shutil
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Callable, Iterator, NamedTuple, Sequence

from rosbags.rosbag1 import Reader, Writer

from genz_lio.batch.measure import GENZ_LIO, measure
from genz_lio.errors import InputError

if TYPE_CHECKING:
    from genz_lio.simulation.recording import Recording

HELD_OUT_SEEDS = (101, 102, 103)  # the defaults were tuned on seeds 1 to 5
KITTI, TRIAL, FAILING_TRIAL = "kitti-01", "trial", "failing-trial"
REAL = {"kitti-00": 0.061, KITTI: 0.0, "kitti-raw-09": 0.0}  # s by which the truth's clock is behind the LiDAR's
ORDINARY = "passage", "stairwell", "waterway", "corridor", "cave", "cave-moving", "field", "rooms", "office", "legged"
HARD = "waterway-moving", "traffic", "traffic-moving", "lift", "dust", "aerial", "swing"
REAL_IMU = "spin", "shove", "taps", "buzz", "wave"
SIMULATED = (*ORDINARY, *HARD, *REAL_IMU)
FILES = {
    **{name: f"{name}.bag" for name in REAL},
    "rooms": "hilti-2022-exp04-motion.tum",
    "spin": "broad/09_*.mat",
    "shove": "broad/18_*.mat",
    "taps": "broad/24_*.mat",
    "buzz": "broad/27_*.mat",
    "wave": "broad/33_*.mat",
}


def _flaws(scene: str, flawed: bool) -> list[str]:
    return ["usual"] if flawed and scene not in (TRIAL, FAILING_TRIAL) else []  # a trial draws its own


def _decompress(source: Path, target: Path) -> None:
    target.unlink(missing_ok=True)
    with Reader(source) as reader, Writer(target) as writer:
        copies = {}
        for old in reader.connections:
            text = getattr(old.msgdef, "data", old.msgdef)  # plain text in the rosbags of Python 3.8
            copies[old.id] = writer.add_connection(old.topic, old.msgtype, msgdef=text, md5sum=old.digest)
        for connection, time, data in reader.messages():
            writer.write(copies[connection.id], time, data)


class Suite(NamedTuple):
    folder: Path
    seeds: tuple[int, ...]
    only: tuple[str, ...]  # scenes; empty for all
    data: Path | None
    peers: Path | None
    log: Callable[[str], None]
    keep_bags: bool = False
    compared: tuple[str, ...] = ()  # as `contenders.contender` reads them; empty for the part's own choice
    trials: int | None = None  # how many
    seeds_of: str = "HEAD"  # the commit whose hash gives the first trial's seed

    def file(self, scene: str) -> Path | None:
        """The real data that a scene needs, if it is there."""
        return next(self.data.resolve().glob(FILES[scene]), None) if self.data and scene in FILES else None

    def fresh(self, name: str) -> Path:
        """An empty folder, so that no result of earlier code is taken for a new one."""
        shutil.rmtree(self.folder / name, ignore_errors=True)
        (self.folder / name).mkdir(parents=True)
        return self.folder / name

    def scenes(self, wanted: Sequence[str]) -> list[str]:
        """Those of `wanted` that were asked for and whose data is present."""
        chosen = []
        for scene in self.only or wanted:
            if scene not in wanted:
                raise InputError(f"This part has no scene {scene!r}; choose among {', '.join(wanted)}.")
            if scene in FILES and not self.file(scene):
                self.log(f"Skipping {scene}: --data holds no {FILES[scene]}.")
            else:
                chosen.append(scene)
        return chosen

    def recording(self, scene: str, seed: int, flawed: bool = True, duration: float | None = None) -> Recording:
        from genz_lio.simulation.recording import Recording  # large, and a measured command counts its parent's memory

        return Recording.named(scene, seed, duration, self.file(scene), _flaws(scene, flawed))

    @contextmanager
    def bag(self, scene: str, seed: int, flawed: bool = True) -> Iterator[Path]:
        """A bag alone in a folder, with its truth beside it as .tum. It is large, so it is deleted unless kept."""
        name = scene if scene in REAL else f"{scene}-{seed}{'' if flawed else '-clean'}"
        bag, file = self.folder / "bags" / name / f"{name}.bag", self.file(scene)
        bag.parent.mkdir(parents=True, exist_ok=True)
        try:
            if file and scene in REAL:
                _decompress(file, bag)
                shutil.copyfile(file.with_suffix(".tum"), bag.with_suffix(".tum"))
            elif not bag.exists():
                options = [*(("--motion", file) if file else ()), *(f"--flaw={flaw}" for flaw in _flaws(scene, flawed))]
                command = [*GENZ_LIO, "simulate", scene, "--seed", seed, *options, "-o", bag, "--overwrite"]
                log = self.folder / f"simulate-{name}.log"
                if measure(command, log).status:
                    raise InputError(f"Simulating {scene} failed; {log} says why.")
                log.unlink()
            yield bag
        finally:
            if not self.keep_bags:
                shutil.rmtree(bag.parent, ignore_errors=True)
