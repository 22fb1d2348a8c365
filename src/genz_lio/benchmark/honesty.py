"""Whether the state is `tracking` when the pose is right, and only then. The same runs give the covariance's table."""

from __future__ import annotations

from collections import Counter, defaultdict

import numpy as np

from genz_lio.batch.tables import markdown
from genz_lio.benchmark.covariance import Consistency
from genz_lio.benchmark.errors import wrong
from genz_lio.benchmark.faults import FAULTS
from genz_lio.benchmark.suite import REAL_IMU, SIMULATED, Suite
from genz_lio.core.data import Estimate, Status
from genz_lio.simulation.recording import Recording
from genz_lio.simulation.replay import Tape, replay

# Nothing is wrong with these but the usual flaws, and their surroundings fix every direction.
SOUND = (
    "passage",
    "waterway",
    "corridor",
    "cave",
    "cave-moving",
    "field",
    "rooms",
    "office",
    "legged",
    "swing",
    *REAL_IMU,
)
FAULTED, FAULTED_SECONDS = ("passage", "corridor", "waterway"), 16.0


def count(recording: Recording, estimates: list[Estimate]) -> Counter[str]:
    off, flagged = wrong(recording, estimates), np.array([item.status is not Status.TRACKING for item in estimates])
    counts = {"not tracking": flagged, "wrong": off, "wrong, yet tracking": off & ~flagged}
    return Counter({"scans": len(estimates), **{key: int(marks.sum()) for key, marks in counts.items()}})


def tables(cases: dict[str, Counter[str]]) -> str:
    every, sound = sum(cases.values(), Counter()), sum((cases.get(name, Counter()) for name in SOUND), Counter())
    caught = 1 - every["wrong, yet tracking"] / max(every["wrong"], 1)
    return (
        f"Of {every['wrong']} wrong scans, {caught:.1%} are not `tracking`. Of {sound['scans']} scans of sound, "
        f"well-constrained recordings, {sound['not tracking'] / max(sound['scans'], 1):.2%} are not `tracking`.\n\n"
        + markdown([{"case": name, **counts} for name, counts in cases.items()])
    )


def run(suite: Suite) -> str:
    cases: dict[str, Counter[str]] = defaultdict(Counter)
    scenes, consistency = suite.scenes((*SIMULATED, "tunnel")), Consistency()
    for scene, seed in ((scene, seed) for scene in scenes for seed in suite.seeds):
        recording = suite.recording(scene, seed)
        estimates = [timed.estimate for timed in replay(recording)]
        cases[scene].update(count(recording, estimates))
        consistency.add(scene, recording, estimates)
        suite.log(f"{scene} {seed}: {dict(cases[scene])}")
    for scene, seed in ((scene, seed) for scene in scenes if scene in FAULTED for seed in suite.seeds):
        recording = suite.recording(scene, seed, duration=FAULTED_SECONDS)
        tape = Tape.of(recording).stored()
        for name, fault in FAULTS.items():
            cases[name].update(count(recording, [timed.estimate for timed in fault(tape).play(recording.config())]))
        suite.log(f"{scene} {seed} with faults")
    return f"{tables(cases)}\n{consistency.table()}"
