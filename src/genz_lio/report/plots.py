"""The report's pictures, as PNG bytes."""

from __future__ import annotations

import io
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

BLUE, ORANGE, RED = "#1f6fb2", "#d9822b", "#c0392b"
MAP_MARGIN = 25.0  # m round the trajectory, at the most
MAP_PIXELS = 700


def png(figure: Figure) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format="png", dpi=110, metadata={"Software": None})
    return data.getvalue()


def draw_map(axes: Any, points: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """Walls stack many points over one spot, so they come out dark."""
    pixel = max((high - low).max() / MAP_PIXELS, 0.12)
    bins = np.maximum((high - low) / pixel, 1).astype(int)
    counts, _, _ = np.histogram2d(points[:, 0], points[:, 1], bins, list(zip(low, high)))
    if counts.any():
        darkest = max(np.percentile(counts[counts > 0], 99), 2)
        extent = low[0], high[0], low[1], high[1]
        axes.imshow(np.sqrt(counts.T), origin="lower", extent=extent, cmap="Greys", vmin=0, vmax=darkest**0.5)


def top_view(positions: np.ndarray, scans: np.ndarray, points: np.ndarray, truth: np.ndarray | None) -> bytes:
    scale, doubtful = scans["scale"], scans["status"] != "tracking"
    margin = min(1.2 * scale.max() + 1, MAP_MARGIN)
    low, high = positions[:, :2].min(axis=0) - margin, positions[:, :2].max(axis=0) + margin
    figure = Figure((9.5, float(np.clip(8 * (high - low)[1] / (high - low)[0], 3, 7.5))), layout="constrained")
    axes = figure.subplots()
    draw_map(axes, points, low, high)
    scale = np.maximum(scale, 0.1)
    segments = np.stack((positions[:-1, :2], positions[1:, :2]), axis=1)
    track = LineCollection(segments, array=scale[1:], cmap="viridis", linewidths=3.5, capstyle="round")
    track.set_norm(LogNorm(scale.min(), scale.max() * 1.01))
    bar = figure.colorbar(axes.add_collection(track), label="scale indicator (m)", shrink=0.8)
    bar.set_ticks(
        np.geomspace(scale.min(), scale.max(), 5),
        labels=[f"{v:.3g}" for v in np.geomspace(scale.min(), scale.max(), 5)],
    )
    bar.minorticks_off()
    if truth is not None:
        style = {"marker": "x", "linestyle": "none"} if len(truth) < 30 else {"linestyle": "--", "linewidth": 0.8}
        axes.plot(truth[:, 0], truth[:, 1], color=RED, label="truth, aligned", **style)
    if doubtful.any():
        axes.plot(*positions[doubtful, :2].T, "o", color=ORANGE, markersize=7, zorder=1.5, label="not tracking")
    axes.plot(*positions[0, :2], "o", color="white", markeredgecolor="black", label="start")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    axes.legend(loc="best")
    return png(figure)


def localisation(table: np.ndarray) -> bytes:
    """`table` has the time, state, inliers and sigma of each pose."""
    figure, time = Figure((9.5, 2.8), layout="constrained"), table["time"] - table["time"][0]
    left, right = figure.subplots(1, 2, sharex=True)
    states = list(dict.fromkeys(("searching", "ambiguous", "off the map", "localised", *table["state"])))
    left.step(time, [states.index(state) for state in table["state"]], color=BLUE, where="post")
    left.set(yticks=range(len(states)), yticklabels=states, ylim=(-0.3, len(states) - 0.7))
    right.plot(time, table["sigma"], color=BLUE, linewidth=1)
    right.set_ylim(bottom=0)
    for axes, title in ((left, "State"), (right, "Standard deviation of the position (m)")):
        axes.set_title(title, loc="left", fontsize=10)
        axes.set_xlabel("time since the first pose (s)")
        axes.grid(alpha=0.25)
    return png(figure)


def histories(
    scans: np.ndarray, heights: np.ndarray, errors: tuple[np.ndarray, np.ndarray] | None, warnings: list[float]
) -> bytes:
    """`scans` is the per-scan table; `errors` is times and metres; `warnings` are times."""
    start = scans["time"][0]
    time = scans["time"] - start
    matched = np.where(scans["iterations"] > 0, 1.0, np.nan)
    panels: list[tuple[str, bool, dict[str, np.ndarray]]] = [
        ("Height (m)", False, {"": heights}),
        ("Voxel size (m)", False, {"": scans["voxel_size"]}),
        ("Points in the update", False, {"voxelized": scans["voxel_points"], "setpoint": scans["setpoint"]}),
        (
            "Matches",
            False,
            {"on planes": scans["plane_matches"] * matched, "on points": scans["point_matches"] * matched},
        ),
        (
            "Degeneracy: condition number",
            True,
            {name: scans[f"{name}_condition"] * matched for name in ("translation", "rotation")},
        ),
        ("Degeneracy: unconstrained directions", False, {"": scans["degenerate_directions"]}),
        ("Time per scan (ms)", False, {"": scans["scan_ms"]}),
        ("Scale indicator (m)", False, {"": scans["scale"]})
        if errors is None
        else ("Error against the truth (m)", False, {}),
    ]
    figure = Figure((9.5, 8.5), layout="constrained")
    grid = figure.subplots(4, 2, sharex=True).ravel()
    for axes, (title, logarithmic, lines) in zip(grid, panels):
        for (label, values), colour in zip(lines.items(), (BLUE, ORANGE)):
            axes.plot(time, values, color=colour, linewidth=1, label=label)
        doubtful = scans["status"] != "tracking"
        shade = {"color": ORANGE, "alpha": 0.15, "linewidth": 0, "transform": axes.get_xaxis_transform()}
        axes.fill_between(time, 0, 1, where=doubtful | np.append(doubtful[1:], False), **shade)
        for moment in warnings:
            axes.axvline(moment - start, color=RED, linewidth=0.8, alpha=0.35)
        if len(lines) > 1:
            axes.legend(fontsize=8)
        if logarithmic and np.nansum(matched):
            axes.set_yscale("log")
        axes.set_title(title, loc="left", fontsize=10)
        axes.grid(alpha=0.25)
    if errors is not None:
        grid[-1].plot(errors[0] - start, errors[1], color=BLUE, linewidth=1, marker="o" if len(errors[0]) < 30 else "")
    grid[5].set(yticks=range(0, 7, 2), ylim=(-0.3, 6.3))
    for axes in (*grid[1:4], *grid[6:]):
        axes.set_ylim(bottom=0)
    for axes in grid[-2:]:
        axes.set_xlabel("time since the first pose (s); shaded: not tracking")
    return png(figure)
