"""The report's pictures of a refinement, and of a building's floors."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from genz_lio.dense.floors import on_floor
from genz_lio.errors import InputError
from genz_lio.recordings.run_folder import REFINED_ARRAYS, REFINEMENT
from genz_lio.report.plots import BLUE, ORANGE, RED, draw_map, png
from genz_lio.text import read_text

BELOW, ABOVE = 0.6, 0.8  # m from the sensor's height, between which a plan shows the map
MARGIN = 8.0  # m round the route


class Refinement(NamedTuple):
    text: str
    before: np.ndarray  # (n, 3): the keyframes' positions, in a level frame
    after: np.ndarray
    loops: np.ndarray  # (m, 2) keyframes
    walks: np.ndarray  # (n,)
    preview: np.ndarray  # (k, 3)


def read_refinement(folder: Path) -> Refinement | None:
    if not (folder / REFINEMENT).exists():
        return None
    try:
        with np.load(folder / REFINED_ARRAYS) as arrays:
            before, after, loops, walks = (arrays[name] for name in ("before", "after", "loops", "walks"))
            preview = arrays["preview"] + arrays["origin"]
        return Refinement(json.loads(read_text(folder / REFINEMENT))["text"], before, after, loops, walks, preview)
    except (ValueError, KeyError, TypeError, EOFError, BadZipFile):
        raise InputError(
            f"{folder / REFINEMENT} or {REFINED_ARRAYS} is damaged. Refine again, or delete both."
        ) from None


def _broken(positions: np.ndarray, walks: np.ndarray) -> np.ndarray:
    """With a gap between walks, so that no line joins them."""
    return np.insert(positions, np.flatnonzero(np.diff(walks)) + 1, np.nan, axis=0)


def trajectories(refinement: Refinement) -> bytes:
    """From above and from the side."""
    _, before, after, loops, walks, preview = refinement
    low, high = (
        np.minimum(before, after)[:, :2].min(axis=0) - MARGIN,
        np.maximum(before, after)[:, :2].max(axis=0) + MARGIN,
    )
    height = float(np.clip(9 * (high - low)[1] / (high - low)[0], 3, 8))
    figure, along = Figure((9.5, height + 2.6), layout="constrained"), int((high - low).argmax())
    top, side = figure.subplots(2, height_ratios=(height, 2.2))
    draw_map(top, preview, low, high)
    for axes, shown in ((top, [0, 1]), (side, [along, 2])):
        axes.plot(*_broken(before, walks)[:, shown].T, color=ORANGE, linewidth=1, label="odometry")
        axes.plot(*_broken(after, walks)[:, shown].T, color=BLUE, linewidth=1.3, label="refined")
        ends = np.insert(after[loops], 2, np.nan, axis=1).reshape(-1, 3)[:, shown]
        axes.plot(*ends.T, "o-", color=RED, linewidth=1, markersize=3, label=f"loops ({len(loops)})")
    top.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    side.set(xlabel=f"{'xy'[along]} (m)", ylabel="z (m)")
    side.grid(alpha=0.25)
    figure.legend(*top.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return png(figure)


def _scale_bar(axes: Any, low: np.ndarray, high: np.ndarray) -> None:
    metres = float(np.diff(MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low[0], high[0]))[0])
    x, y = low + 0.04 * (high - low)
    axes.plot((x, x + metres), (y, y), color="black", linewidth=3, solid_capstyle="butt")
    axes.annotate(f"{metres:g} m", (x + metres / 2, y), (0, 5), textcoords="offset points", ha="center")


def plan(positions: np.ndarray, points: np.ndarray, floor: float) -> bytes:
    """Of the floor on which the sensor is at that height. All plans of a building have the same extent."""
    low, high = positions[:, :2].min(axis=0) - MARGIN, positions[:, :2].max(axis=0) + MARGIN
    figure = Figure((9.5, float(np.clip(9 * (high - low)[1] / (high - low)[0], 3, 7.5))), layout="constrained")
    axes = figure.subplots()
    draw_map(axes, points[(points[:, 2] > floor - BELOW) & (points[:, 2] < floor + ABOVE)], low, high)
    axes.plot(*np.where(on_floor(positions[:, 2], floor)[:, None], positions[:, :2], np.nan).T, color=BLUE)
    _scale_bar(axes, low, high)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", xlabel="x (m)", ylabel="y (m)")
    return png(figure)
