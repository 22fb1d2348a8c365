"""Runs a command and measures the whole process."""

from __future__ import annotations

import os
import re
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple, Sequence

GENZ_LIO = (sys.executable, "-m", "genz_lio")
SAMPLING = 0.2  # s


class Usage(NamedTuple):
    status: int  # the exit status, or minus the signal that ended it
    wall_s: float
    cpu_s: float
    peak_mb: float  # at least the caller's own resident size, so the caller must stay small
    pss_mb: float  # the greatest sample of the proportional set size, summed over its processes; or 0

    @property
    def cost(self) -> dict[str, float]:
        return {"wall_s": self.wall_s, "cpu_s": self.cpu_s, "peak_mb": self.peak_mb}


def _pss_mb(pid: str) -> float:
    """With its descendants."""
    folder = Path("/proc", pid)
    try:
        found = re.search(r"^Pss: *(\d+)", (folder / "smaps_rollup").read_text(), re.MULTILINE)
        children = [child for file in folder.glob("task/*/children") for child in file.read_text().split()]
    except OSError:  # it has just ended
        return 0.0
    return (1024e-6 * int(found[1]) if found else 0.0) + sum(map(_pss_mb, children))


def measure(command: Sequence[object], log: Path, sample_memory: bool = False) -> Usage:
    """The command's output goes to `log`."""
    samples, ended = [0.0], threading.Event()

    def sample() -> None:
        while sample_memory and not ended.wait(SAMPLING):
            samples.append(_pss_mb(str(process.pid)))

    with log.open("wb") as stream:
        begun = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=stream, stderr=stream)
        threading.Thread(target=sample, daemon=True).start()
        _, status, usage = os.wait4(process.pid, 0)
        ended.set()
    process.returncode = os.WEXITSTATUS(status) if os.WIFEXITED(status) else -os.WTERMSIG(status)
    wall, cpu = time.perf_counter() - begun, usage.ru_utime + usage.ru_stime
    return Usage(process.returncode, wall, cpu, usage.ru_maxrss * 1024e-6, max(samples))
