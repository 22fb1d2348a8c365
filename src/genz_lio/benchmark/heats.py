"""Runs every contender on each recording. Tracks are kept, so only what has changed is run again."""

from __future__ import annotations

import json
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Sequence

import numpy as np

from genz_lio.batch.measure import measure
from genz_lio.batch.tables import cell
from genz_lio.benchmark.competitors import MATCHES, Match, match_of, peer_track
from genz_lio.benchmark.contenders import PACKAGE, Contender, digest
from genz_lio.benchmark.outcomes import Outcome, outcome
from genz_lio.benchmark.suite import REAL, Suite
from genz_lio.errors import InputError
from genz_lio.recordings.files import write_text
from genz_lio.recordings.trajectory import read_trajectory


class Case(NamedTuple):
    scene: str
    seed: int = 0

    def __str__(self) -> str:
        return self.scene if self.scene in REAL else f"{self.scene} {self.seed}"


class Heat(NamedTuple):
    case: Case
    description: str
    sound: bool  # nothing blinds the LiDAR, so there is no call for a refusal, a mend or a new map
    outcomes: list[Outcome]  # one for each contender


def _facts(suite: Suite, case: Case) -> dict[str, Any]:
    if case.scene in REAL:
        return {"description": "", "sound": True, "imu_delay": REAL[case.scene], "match": MATCHES[case.scene]}
    recording = suite.recording(*case)
    facts = {"description": recording.description, "sound": "dust" not in recording.flaws}
    return {**facts, "imu_delay": recording.imu_delay, "match": match_of(recording.rig.lidar)}


def _race(suite: Suite, case: Case, contenders: Sequence[Contender], kept: Path) -> None:
    """One process runs all the configurations of a commit."""
    facts = _facts(suite, case)
    with suite.bag(*case) as bag:
        shutil.copyfile(bag.with_suffix(".tum"), kept / "truth.tum")
        write_text(kept / "facts.json", json.dumps(facts))
        for peer in (each for each in contenders if not each.source):
            np.savez(kept / peer.key, **peer_track(peer.name, suite, Match(*facts["match"]), bag))
        for source in {each.source for each in contenders} - {None}:
            runs = {str(kept / each.key): each.configuration for each in contenders if each.source == source}
            script = PACKAGE / "benchmark/record_track.py"
            command = ["env", f"PYTHONPATH={source}", sys.executable, script, bag, kept / "run", json.dumps(runs)]
            if measure(command, kept / "log.txt").status:
                raise InputError(f"The odometry of {source} stopped on {case}; {kept / 'log.txt'} says why.")
        shutil.rmtree(kept / "run", ignore_errors=True)


def _heat(suite: Suite, contenders: Sequence[Contender], case: Case) -> Heat:
    simulator = "" if case.scene in REAL else digest((PACKAGE / "simulation").glob("*.py"))
    kept = suite.folder / "tracks" / f"{case} {simulator}".strip().replace(" ", "-")
    kept.mkdir(parents=True, exist_ok=True)
    if missing := [each for each in contenders if not (kept / f"{each.key}.npz").exists()]:
        _race(suite, case, missing, kept)
    facts, truth = json.loads((kept / "facts.json").read_text()), read_trajectory(kept / "truth.tum")
    outcomes = [outcome(dict(np.load(kept / f"{each.key}.npz")), truth, facts["imu_delay"]) for each in contenders]
    suite.log(f"{case}: " + " ".join(cell(each.ate) for each in outcomes))
    return Heat(case, facts["description"], facts["sound"], outcomes)


def run_heats(suite: Suite, cases: Sequence[Case], contenders: Sequence[Contender]) -> list[Heat]:
    """One recording at a time on each core."""
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        return list(pool.map(partial(_heat, suite, contenders), cases))
