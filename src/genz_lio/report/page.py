"""One self-contained HTML page about a run."""

from __future__ import annotations

import base64
from html import escape
from pathlib import Path
from typing import Any, Iterable

import numpy as np

from genz_lio.dense.floors import floors
from genz_lio.errors import InputError
from genz_lio.geometry import apply, inverse
from genz_lio.pipeline.calibration_figures import described
from genz_lio.recordings import run_folder
from genz_lio.recordings.files import write_text
from genz_lio.recordings.localised import read_localisation
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.report import plots
from genz_lio.report.refinement import Refinement, plan, read_refinement, trajectories
from genz_lio.scoring.datasets import Scoring, compare
from genz_lio.scoring.metrics import associate

_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #1d2129; max-width: 1050px; margin: 2em auto; padding: 0 1em }}
h1 {{ font-size: 1.5em }} h2 {{ font-size: 1.15em; margin-top: 1.8em }} h1, td {{ overflow-wrap: anywhere }}
img {{ max-width: 100% }} table {{ border-collapse: collapse; width: 100% }}
td {{ padding: .3em 1em .3em 0; border-top: 1px solid #e2e4e8; vertical-align: top }}
td:first-child {{ white-space: nowrap; color: #5b616b; width: 9em }}
</style></head><body><h1>{title}</h1>
{body}
</body></html>
"""


def _table(rows: Iterable[tuple[str, Any]]) -> str:
    cells = "".join(f"<tr><td>{escape(name)}</td><td>{escape(str(value))}</td></tr>" for name, value in rows)
    return f"<table>{cells}</table>" if cells else "<p>None.</p>"


def _image(png: bytes, description: str) -> str:
    return f'<img alt="{description}" src="data:image/png;base64,{base64.b64encode(png).decode()}">'


def _facts(summary: dict[str, Any], scans: np.ndarray, positions: np.ndarray) -> list[tuple[str, str]]:
    states = ", ".join(f"{count} {name}" for name, count in zip(*np.unique(scans["status"], return_counts=True)))
    length, milliseconds = np.linalg.norm(np.diff(positions, axis=0), axis=1).sum(), scans["scan_ms"]
    facts = [
        *([("Verdict", summary.get("refusal") or summary["verdict"]["text"])] if summary.get("verdict") else []),
        ("Input", ", ".join(summary.get("inputs", ["unknown"]))),
        ("Poses", f"{len(scans)} of {summary.get('scans', {}).get('read', '?')} scans: {states}"),
        ("Route", f"{length:.1f} m in {np.ptp(scans['time']):.1f} s"),
        ("Time per scan", f"{milliseconds.mean():.1f} ms mean, {np.percentile(milliseconds, 95):.1f} ms p95"),
    ]
    if wheels := summary.get("wheels"):
        facts.append(("Wheels", f"true distance over theirs: {wheels['scale']:.4f} ± {wheels['scale_sigma']:.4f}"))
    return facts if summary.get("complete") else [*facts, ("Incomplete", "The run was stopped before the end.")]


def _localisation(folder: Path, summary: dict[str, Any]) -> dict[str, str]:
    if not (folder / run_folder.LOCALISATION).exists() or not len(table := read_localisation(folder)):
        return {}
    found = summary.get("localisation")
    facts = _table([("Map", found["map"]), ("Result", found["text"])]) if found else ""
    return {"Localisation": facts + _image(plots.localisation(table), "The state of localisation over time")}


def _preview(folder: Path) -> np.ndarray:
    path = folder / run_folder.PREVIEW
    try:
        return np.load(path).reshape(-1, 4) if path.exists() else np.zeros((0, 4))
    except (ValueError, EOFError):
        raise InputError(f"{path} is damaged. Delete it to get a report without the map.") from None


def _places(refinement: Refinement | None, positions: np.ndarray, points: np.ndarray) -> dict[str, str]:
    """The sections on a refinement and on each floor."""
    sections = {}
    if refinement:
        picture = _image(trajectories(refinement), "Both trajectories and the loops, from above and from the side")
        sections["Refinement"] = f"<p>{escape(refinement.text)}</p>{picture}"
    for number, height in enumerate(sorted(floors(positions))):
        picture = _image(plan(positions, points, height), f"The plan of floor {number + 1}")
        sections[f"Floor {number + 1}, with the sensor at z = {height:.1f} m"] = picture
    return sections


def _write(folder: Path, head: str, sections: dict[str, str]) -> Path:
    body = head + "".join(f"\n<h2>{title}</h2>\n{content}" for title, content in sections.items())
    path = folder / "report.html"
    write_text(path, _PAGE.format(title=escape(f"genz-lio: {folder.resolve().name}"), body=body))
    return path


def write_report(folder: Path, truth_file: Path | None, scoring: Scoring = Scoring()) -> Path:  # noqa: B008
    """A run that was killed has no summary or preview; its report shows the rest."""
    refinement = read_refinement(folder)
    if refinement and not (folder / run_folder.SCANS).exists():
        if truth_file:
            raise InputError(f"{folder} holds a refinement and no run. Score its refined.tum with `genz-lio eval`.")
        return _write(folder, "", _places(refinement, refinement.after, refinement.preview))
    if not (folder / run_folder.SCANS).exists():
        raise InputError(f"{folder} holds no {run_folder.SCANS}. Give the folder that `genz-lio run -o` wrote.")
    summary = run_folder.read_summary(folder) if (folder / run_folder.SUMMARY).exists() else {}
    trajectory, every = read_trajectory(folder / run_folder.TRAJECTORY), run_folder.read_scans(folder)
    odometry, preview = trajectory, _preview(folder)
    if refinement and (folder / run_folder.REFINED).exists():
        refined = read_trajectory(folder / run_folder.REFINED)
        if len(refined.times) == len(odometry.times):  # else it is of the keyframes alone
            trajectory, preview = refined, refinement.preview
    scans = np.sort(every[every["segment"] == 1], order="time")  # as the trajectory is, after a step of the clock
    in_scans, in_trajectory = associate(scans["time"], trajectory.times, 1e-4)
    if len(in_scans) < 2:
        raise InputError(f"{folder} holds fewer than two poses. Run a longer stretch.")
    scans, positions = scans[in_scans], trajectory.poses[in_trajectory, :3, 3]
    facts, errors, truth_track = _facts(summary, scans, positions), None, None
    if every["segment"].max() > 1:
        facts.append(
            ("Restarts", f"The odometry restarted {every['segment'].max() - 1:.0f} times; this is the first part.")
        )
    if truth_file:
        result, truth, figures, notes = compare(trajectory, truth_file, scoring)
        errors, truth_track = (
            (result.times - scoring.time_offset, result.errors),
            apply(inverse(result.truth_from_estimate), truth.poses[:, :3, 3]),
        )
        rpe = "" if result.rpe is None else f", RPE {result.rpe:.4f} m over 1 s"
        facts.append(("Accuracy", f"ATE {result.ate:.4f} m{rpe}, against {truth_file.name}"))
        if trajectory is not odometry:
            facts.append(("Before refining", f"ATE {compare(odometry, truth_file, scoring).score.ate:.4f} m"))
        if "hilti_score" in figures:
            facts.append((f"HILTI {scoring.hilti}", f"{figures['hilti_score']:.1f} of 100"))
        facts += [("Scoring", note) for note in notes]
    events, start = summary.get("events", []), scans["time"][0]
    warnings = [event for event in events if event["level"] == "warning"]
    moments = [event["time"] for event in warnings if event["time"] and start <= event["time"] <= scans["time"][-1]]
    counts, calibration = summary.get("faults", {}), summary.get("calibration", {})
    listed = [
        (
            f"{event['time'] - start:.1f} s" if event["time"] else "",
            f"{event['message']} ({counts[event['kind']]} in all)",
        )
        for event in warnings
    ]
    decisions = [(event["kind"], event["message"]) for event in events if event["level"] == "info"]
    sections = {
        "Route over the map": _image(plots.top_view(positions, scans, preview, truth_track), "Top view"),
        **_places(refinement, positions, preview),
        "Over time": _image(plots.histories(scans, positions[:, 2], errors, moments), "Statistics of each scan"),
        **_localisation(folder, summary),
        **({"Calibration at the end": _table(described(calibration).items())} if calibration.get("online") else {}),
        "Warnings": _table(listed) if summary else "<p>Not recorded, since the run was killed.</p>",
        "How the data was read": _table((kind.replace("_", " "), text) for kind, text in decisions),
    }
    return _write(folder, _table(facts), sections)
