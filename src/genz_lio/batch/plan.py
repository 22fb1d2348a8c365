"""The jobs that a command line or a manifest stands for."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple, Sequence

from genz_lio.batch.downloads import Downloads, truth_beside
from genz_lio.batch.jobs import Job
from genz_lio.batch.manifest import Manifest, Running
from genz_lio.errors import InputError
from genz_lio.scoring.datasets import Scoring


class Plan(NamedTuple):
    jobs: list[Job]
    lacking: list[str]  # recordings that were not found
    doubts: list[str]  # why others cannot be run


def absolute(path: Path) -> Path:
    """A link keeps its own name."""
    return Path(os.path.abspath(path))


def _job(bags: Sequence[Path], label: str, running: Running, parent: Path, scoring: Scoring) -> Job:
    return Job(bags[0], label, running.arguments(), parent, tuple(bags[1:]), scoring=scoring)


def _with_truth(job: Job, truth: Path | None, running: Running) -> Job:
    """A HILTI preset brings its year's rules, for a truth that is named as HILTI's are."""
    years = [int(name[6:10]) for names in running.presets for name in names.split(",") if name.startswith("hilti-")]
    if years and truth and truth.suffix == ".txt" and not job.scoring.hilti:
        job = job._replace(scoring=job.scoring._replace(hilti=years[-1]))
    return job._replace(truth=truth)


def of_bags(
    bags: Sequence[Path], configurations: dict[str, Running], shared: Running, scoring: Scoring, parent: Path
) -> Plan:
    paths, jobs = list(dict.fromkeys(map(absolute, bags))), []
    for bag in paths:
        name = bag.name if sum(other.name == bag.name for other in paths) == 1 else str(bag)
        for label, own in configurations.items():
            job = _job([bag], label, shared.then(own), parent, scoring)._replace(name=name)
            jobs.append(_with_truth(job, truth_beside(bag), shared))
    return Plan(jobs, [], [])


def of_manifest(
    manifest: Manifest,
    roots: Sequence[Path],
    configurations: dict[str, Running],
    shared: Running,
    scoring: Scoring,
    parent: Path,
) -> Plan:
    """What a recording sets wins over the command's options. A configuration's settings win over both."""
    downloads, plan = Downloads(list(map(absolute, roots)) or [manifest.folder]), Plan([], [], [])
    for entry in manifest.entries:
        try:
            bags = downloads.bags(entry)
            truth = downloads.truth(entry, bags[0]) if bags else None
        except InputError as error:
            plan.doubts.append(f"{entry.name}: {error}")
            continue
        if not bags:
            plan.lacking.append(entry.name)
            continue
        for label, own in configurations.items():
            if label in entry.only or not entry.only:
                running = shared.then(entry.running).then(own)
                job = _job(bags, label, running, parent, scoring._replace(**entry.scoring))
                published = entry.published.get(label) or entry.published.get("", "")
                plan.jobs.append(_with_truth(job._replace(name=entry.name, published=published), truth, running))
    return plan
