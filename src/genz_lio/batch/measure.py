"""Runs a command and measures the whole process."""

from __future__ import annotations

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple, Sequence

GENZ_LIO = (sys.executable, "-m", "genz_lio")


class Usage(NamedTuple):
    status: int  # the exit status, or minus the signal that ended it
    wall_s: float
    cpu_s: float
    peak_mb: float  # at least the caller's own resident size, so the caller must stay small

    @property
    def cost(self) -> dict[str, float]:
        return {"wall_s": self.wall_s, "cpu_s": self.cpu_s, "peak_mb": self.peak_mb}


def measure(command: Sequence[object], log: Path) -> Usage:
    """The command's output goes to `log`."""
    with log.open("wb") as stream:
        begun = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=stream, stderr=stream)
        _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.WEXITSTATUS(status) if os.WIFEXITED(status) else -os.WTERMSIG(status)
    return Usage(
        process.returncode, time.perf_counter() - begun, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024e-6
    )
