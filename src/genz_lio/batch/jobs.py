"""Many runs, each in a process of its own, into one table."""

from __future__ import annotations

import json
import re
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Iterator, NamedTuple, Sequence

from genz_lio import __version__
from genz_lio.batch.measure import GENZ_LIO, measure
from genz_lio.errors import InputError
from genz_lio.recordings.files import write_text
from genz_lio.recordings.run_folder import REFINED, TRAJECTORY, read_summary
from genz_lio.scoring.datasets import Scoring, score_files

RESULT, LOG = "result.json", "log.txt"


class Job(NamedTuple):
    bag: Path
    label: str  # of the configuration
    arguments: tuple[str, ...]  # for `genz-lio run`
    parent: Path
    more: tuple[Path, ...] = ()  # further parts of the recording
    name: str = ""  # of the recording
    truth: Path | None = None
    scoring: Scoring = Scoring()
    published: str = ""  # the ATE that others report

    def trajectory(self, folder: Path) -> Path:
        return folder / (REFINED if "--refine" in self.arguments else TRAJECTORY)

    def folder(self) -> Path:
        """Named after all that decides the result, so that a changed input is run anew beside the old result."""
        files = [self.bag, *self.more, *(sorted(self.bag.iterdir()) if self.bag.is_dir() else ())]
        files += [Path(value) for flag, value in zip(self.arguments, self.arguments[1:]) if flag == "--config"]
        state = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in files if path.exists()]
        key = zlib.crc32(repr((__version__, str(self.bag), self.arguments, state)).encode())
        return self.parent / (re.sub(r"[^\w.-]", "_", f"{self.bag.stem}-{self.label}")[:100] + f"-{key:08x}")


def _outcome(job: Job, folder: Path) -> dict[str, Any]:
    usage = measure([*GENZ_LIO, "run", job.bag, *job.more, "-o", folder, "--overwrite", *job.arguments], folder / LOG)
    if usage.status:
        last = (folder / LOG).read_text(errors="replace").strip().rpartition("\n")[2]
        return {"status": "failed", "error": last if usage.status > 0 else f"killed by signal {-usage.status}"}
    summary = read_summary(folder)
    times = {"scan_ms": summary["scan_ms"]["mean"], "p95_ms": summary["scan_ms"]["p95"]}
    outcome = {"status": "ok", "poses": summary["scans"]["used"], **times, **usage.cost}
    write_text(folder / RESULT, json.dumps(outcome))
    return outcome


def _named(job: Job) -> dict[str, Any]:
    names = {"bag": str(job.bag), "config": job.label, "name": job.name or job.bag.name}
    return {**names, "published": job.published} if job.published else names


def _verdict(folder: Path) -> dict[str, Any]:
    """Without a truth, the completeness is the share of the scans that gave a pose."""
    summary = read_summary(folder)
    scans = summary["scans"]
    shares = {"trusted": scans.get("tracking", 0) / scans["used"], "completeness": scans["used"] / scans["read"]}
    return {**shares, "verdict": summary.get("verdict", {}).get("text", "")}


def _scores(job: Job, folder: Path) -> dict[str, Any]:
    if not job.truth:
        return {"notes": "No truth was found, so it is not scored."}
    figures, notes = score_files(job.trajectory(folder), job.truth, *job.scoring)
    kept: dict[str, Any] = {
        key: figures[key] for key in ("ate", "rpe", "hilti_score", "completeness") if key in figures
    }
    return {**kept, "truth": str(job.truth), "notes": " ".join(notes)}


def run_job(job: Job) -> dict[str, Any]:
    """One row of the table. A run that has finished before is not repeated; a failure becomes the row's `error`."""
    folder = job.folder()
    row = _named(job)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        row.update(json.loads((folder / RESULT).read_text()) if (folder / RESULT).exists() else _outcome(job, folder))
        if row["status"] == "ok":
            row.update(_verdict(folder))
            row.update(_scores(job, folder))
    except (ValueError, OSError) as error:
        row.update(status=row.get("status", "failed"), error=str(error))
    return {**row, "folder": str(folder)}


def _on_cluster(jobs: Sequence[Job], scheduler: str) -> Iterator[dict[str, Any]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'dask[distributed]'") from None
    try:
        client = Client(scheduler, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}). Start one, or omit --scheduler."
        ) from None
    with client:
        for job, future in [(job, client.submit(run_job, job, pure=False)) for job in jobs]:
            try:
                yield future.result()
            except Exception as error:  # a worker that died, or that lacks this package
                yield {**_named(job), "status": "failed", "error": repr(error)}


def run_jobs(jobs: Sequence[Job], workers: int = 1, scheduler: str = "") -> Iterator[dict[str, Any]]:
    """The rows, in the jobs' order. A cluster's workers must see the same paths."""
    if scheduler:
        yield from _on_cluster(jobs, scheduler)
        return
    with ThreadPoolExecutor(workers) as pool:
        yield from pool.map(run_job, jobs)
