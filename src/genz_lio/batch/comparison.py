"""A batch's rows as a table of recordings by configurations, and as a page that overlays their trajectories."""

from __future__ import annotations

import base64
import io
from html import escape
from pathlib import Path
from typing import Any, Mapping, Sequence

from genz_lio.batch.jobs import Job
from genz_lio.batch.tables import Rows, cell
from genz_lio.errors import InputError
from genz_lio.geometry import apply
from genz_lio.recordings.trajectory import read_trajectory
from genz_lio.scoring.datasets import compare

Row = Mapping[str, Any]
FIGURES = {"ate": "ATE, m", "hilti_score": "HILTI score", "verdict": "verdict", "completeness": "complete"}
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>genz-lio batch</title>
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>body {{ font: 15px/1.45 system-ui, sans-serif; max-width: 1200px; margin: 2em auto; padding: 0 1em }}
img {{ max-width: 100% }} table {{ border-collapse: collapse }} div {{ overflow-x: auto }}
td, th {{ padding: .3em .8em .3em 0; border-top: 1px solid #e2e4e8; text-align: left }}</style></head>
<body><h1>genz-lio batch</h1>
{}
</body></html>
"""


def _figure(row: Row, key: str) -> Any:
    if key == "verdict":
        return f"{row['trusted']:.0%} trusted" if "trusted" in row else row["status"]
    return f"{row[key]:.0%}" if key == "completeness" and key in row else row.get(key)


def by_recording(rows: Rows) -> list[dict[str, Any]]:
    """One row for each, with the figures of every configuration side by side."""
    labels = list(dict.fromkeys(row["config"] for row in rows))
    names = list(dict.fromkeys(row["name"] for row in rows))
    runs = {(row["name"], row["config"]): row for row in rows}
    published = {pair: run.get("published") for pair, run in runs.items()}
    each = len({(name, figure) for (name, _), figure in published.items()}) > len(names)
    table: list[dict[str, Any]] = [{"recording": name} for name in names]
    for name, line in zip(names, table):
        if not each and any(published.values()):
            line["published ATE, m"] = next(figure for pair, figure in published.items() if pair[0] == name)
        for key in (key for key in FIGURES if key == "verdict" or any(key in row for row in rows)):
            for label in labels:
                run = runs.get((name, label))
                line[f"{label}: {FIGURES[key]}"] = _figure(run, key) if run else None
                if each and key in ("ate", "verdict"):
                    line.setdefault(f"{label}: published", published.get((name, label)))
    return table


def _overlay(runs: Sequence[tuple[Job, Row]]) -> str:
    """The trajectories, each aligned with the truth if there is one, and their errors or else their heights."""
    from matplotlib.figure import Figure  # slow to import

    figure, truth = Figure((11, 4.2), layout="constrained"), None
    top, side = figure.subplots(1, 2)
    for job, row in runs:
        track = read_trajectory(job.trajectory(Path(row["folder"])))
        places, label = track.poses[:, :3, 3], job.label.replace("$", r"\$")
        if job.truth and "ate" in row:
            result, truth, _, _ = compare(track, job.truth, job.scoring)
            places = apply(result.truth_from_estimate, places)
            side.plot(result.times - track.times[0], result.errors, ".-" if len(result.times) < 50 else "-")
        else:
            side.plot(track.times - track.times[0], places[:, 2])
        top.plot(*places[:, :2].T, linewidth=1.2, label=f" {label}")
    if truth:
        top.plot(*truth.poses[:, :2, 3].T, "kx" if len(truth.times) < 50 else "k--", linewidth=0.8, label=" truth")
    top.set(xlabel="x (m)", ylabel="y (m)")
    top.set_aspect("equal", "datalim")
    top.legend(fontsize=8)
    side.set(xlabel="time (s)", ylabel="error (m)" if truth else "height (m)")
    side.grid(alpha=0.25)
    figure.savefig(data := io.BytesIO(), format="png", dpi=105, metadata={"Software": None})
    return f'<img alt="The trajectories" src="data:image/png;base64,{base64.b64encode(data.getvalue()).decode()}">'


def page(jobs: Sequence[Job], rows: Rows, remarks: Sequence[str]) -> str:
    table = by_recording(rows)
    lines = [f"<tr>{''.join(f'<th>{escape(name)}</th>' for name in table[0])}</tr>"]
    lines += [f"<tr>{''.join(f'<td>{escape(cell(value))}</td>' for value in line.values())}</tr>" for line in table]
    parts = [f"<div><table>{''.join(lines)}</table></div>", *(f"<p>{escape(remark)}</p>" for remark in remarks)]
    for name in dict.fromkeys(job.name for job in jobs):
        runs = [(job, row) for job, row in zip(jobs, rows) if job.name == name]
        parts.append(f"<h2>{escape(name)}</h2>")
        try:
            done = [(job, row) for job, row in runs if row["status"] == "ok"]
            parts += [_overlay(done)] if done else []
        except InputError as error:
            parts.append(f"<p>{escape(str(error))}</p>")
        for job, row in runs:
            said = " ".join(row.get(key, "") for key in ("verdict", "notes", "error"))
            parts.append(f"<p><b>{escape(job.label)}.</b> {escape(said)}</p>")
    return _PAGE.format("\n".join(parts))
