"""Scores trajectory files by the rules of the datasets."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from genz_lio.config import Config
from genz_lio.errors import InputError
from genz_lio.recordings.run_folder import REFINED, TRAJECTORY
from genz_lio.recordings.trajectory import Trajectory, read_trajectory
from genz_lio.scoring.metrics import HILTI_POINTS, Score, at_the_same_times, hilti_score, nearest_times, score
from genz_lio.text import read_text

MAX_GAP = 0.1  # s
HILTI_MAX_GAP = {2021: 1.0, 2022: 2.0, 2023: 2.0}
COVERED = 1.0  # s from a pose of the estimate, within which one of the truth counts towards the completeness
MISMATCH = 0.7  # of the ATE: if interpolation leaves less, the stamps make over half of its square
SPARSE = 2.0  # s between the poses of a truth that is only control points

# Where the surveyed point is in the IMU frame, m.
MARKERS = {
    "hilti-2021-pole": (-0.00938425, -0.0148401, 1.66722),
    "hilti-2021-prism": (-0.00594496, -0.00721288, 0.272943),
    "hilti-2022-tip": (0.059, -0.00855, 0.1964),
    "hilti-2023-tip": (0.0531, -0.0062, 0.1914),  # not published: the 2022 rig's, through the 2023 extrinsic
    "newer-college-2020": (0.035643, 0.089026, -0.021653),
    "newer-college-2021": (0.013642, -0.011607, -0.10583),
    "ntu-viral": (-0.293656, -0.012288, -0.273095),
    "enwide": (-0.006253, 0.011775, 0.10825),
    "geode-alpha": (-0.0109, 0.2934, -0.4527),  # the GNSS of the off-road and waterway truths, by the dataset's script
    "oxford-spires": (-0.000865, -0.015954, -0.039366),
}
# The orientation of the truth's frame in the IMU's, where it has one of its own.
_TURNS = {
    "newer-college-2020": (0, 0, 0.3826834, 0.9238795),
    "newer-college-2021": (0.0032925, -0.004627, -0.0024302, 0.99998),
    "oxford-spires": (-0.001879, -0.000645, -0.701199, 0.712963),
}


def _hilti_marker(year: int, truth: Path) -> str:
    """HILTI names the surveyed point in the truth's file name."""
    if truth.stem.endswith("_imu"):
        return ""
    if year in (2022, 2023):
        return f"hilti-{year}-tip"
    if year == 2021 and truth.stem.endswith(("_pole", "_prism")):
        return f"hilti-2021-{truth.stem.rpartition('_')[2]}"
    raise InputError(f"The surveyed point of {truth.name} in HILTI {year} is not known; give it with --offset X,Y,Z.")


def _marker_by_date(truth: Path, time: float) -> str:
    """For a file in the very form of a dataset's truth, from the years in which that was recorded."""
    year, header = 1970 + int(time / 31556952), re.sub(r"[\s#]", "", read_text(truth).partition("\n")[0])
    if header == "sec,nsec,x,y,z,qx,qy,qz,qw" and year in (2020, 2021):
        return f"newer-college-{year}"
    return ""


def _marker(offset: str) -> np.ndarray:
    try:
        return (
            Config()
            .updated({"base": {"translation": MARKERS.get(offset, offset or None), "rotation": _TURNS.get(offset)}})
            .base.matrix
        )
    except InputError:
        raise InputError(f"--offset is {offset!r}; give X,Y,Z in metres, or one of {', '.join(MARKERS)}.") from None


class Scoring(NamedTuple):
    """The options of `genz-lio eval`."""

    hilti: int | None = None
    offset: str = ""
    max_gap: float | None = None
    time_offset: float = 0.0
    interpolate: bool = False

    def check(self) -> None:
        _marker(self.offset)
        if self.hilti not in (None, *HILTI_MAX_GAP):
            raise InputError(f"There are no rules for HILTI {self.hilti}. Give 2021, 2022 or 2023.")


class Comparison(NamedTuple):
    score: Score
    truth: Trajectory
    figures: dict[str, Any]
    notes: list[str]  # what the user should know about them


def score_files(
    estimate: Path,
    truth: Path,
    hilti: int | None = None,
    offset: str = "",
    max_gap: float | None = None,
    shift: float = 0.0,
    interpolate: bool = False,
) -> tuple[dict[str, Any], list[str]]:
    """The figures, and what the user should know about them."""
    ours = read_trajectory(estimate / TRAJECTORY if estimate.is_dir() else estimate)
    _, _, figures, notes = compare(ours, truth, Scoring(hilti, offset, max_gap, shift, interpolate))
    if (estimate / REFINED).exists():
        notes.append(f"This is the odometry. For the refined poses, give {estimate / REFINED}.")
    return figures, notes


def compare(ours: Trajectory, truth: Path, scoring: Scoring) -> Comparison:
    (hilti, offset, max_gap, shift, interpolate), theirs, notes = scoring, read_trajectory(truth), []
    offset = offset or (_hilti_marker(hilti, truth) if hilti else _marker_by_date(truth, theirs.times[0]))
    if offset == "hilti-2023-tip":
        notes.append(
            "HILTI 2023 published no tip offset, so the 2022 handheld's is assumed. For the robot, give --offset."
        )
    if offset and not ours.oriented:
        notes.append("The estimate shows no rotation, so the offset cannot change its error.")
    if offset:
        notes.append(f"Comparing the point at {offset} in the IMU frame; --offset 0,0,0 compares the IMU itself.")
    elif not hilti and len(theirs.times) > 1 and np.median(np.diff(theirs.times)) > SPARSE:
        notes.append("The truth looks like control points. For HILTI's, pass --hilti YEAR to apply the tip offset.")
    elif not theirs.oriented:
        notes.append("The truth has positions only. If they are a prism's, give --offset, such as --offset ntu-viral.")
    ours = ours._replace(times=ours.times + shift, poses=ours.poses @ _marker(offset))
    gap = HILTI_MAX_GAP.get(hilti or 0, MAX_GAP) if max_gap is None else max_gap
    nearest, interpolated = score(ours, theirs, gap), score(*at_the_same_times(ours, theirs, gap), gap)
    result = interpolated if interpolate else nearest
    if interpolated.ate < MISMATCH * result.ate - 1e-4:
        notes.append(
            f"Much of this error comes from pairing poses of different times: with --interpolate the ATE is "
            f"{interpolated.ate:.4f} m. `run --imu-rate` writes poses between the scans."
        )
    uncovered = np.count_nonzero((theirs.times < ours.times[0] - SPARSE) | (theirs.times > ours.times[-1] + SPARSE))
    if uncovered:
        notes.append(f"{uncovered} of the truth's {len(theirs.times)} poses lie outside the estimate's time.")
    figures = {"ate": result.ate, "ate_max": float(result.errors.max()), "rpe": result.rpe, "rpe_deg": result.rpe_deg}
    if hilti in HILTI_POINTS:
        figures["hilti_score"] = hilti_score(result.errors, max(len(result.errors), len(theirs.times)), hilti)
    covered = np.abs(ours.times[nearest_times(ours.times, theirs.times)] - theirs.times) <= max(gap, COVERED)
    return Comparison(result, theirs, {**figures, "pairs": len(result.errors), "completeness": covered.mean()}, notes)
