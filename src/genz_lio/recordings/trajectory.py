"""Trajectory files: TUM and KITTI out; TUM, dataset CSVs and position-only truth in."""

from __future__ import annotations

import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from genz_lio.errors import InputError
from genz_lio.geometry import matrix_from_quaternion, quaternion_from_matrix
from genz_lio.text import read_text

_FORMS = "time x y z [qx qy qz qw], or sec nsec x y z qx qy qz qw"
_NANOSECONDS_ABOVE, _MICROSECONDS_ABOVE, _MILLISECONDS_ABOVE = 1e17, 1e14, 1e11  # for stamps from 1973 on


class Trajectory(NamedTuple):
    times: np.ndarray  # (n,) s, rising
    poses: np.ndarray  # (n, 4, 4)
    oriented: bool = True  # false if only the positions are known


def tum_line(time: float, pose: np.ndarray) -> str:
    position, quaternion = pose[:3, 3].tolist(), quaternion_from_matrix(pose[:3, :3]).tolist()
    return "{:.6f} {:.6f} {:.6f} {:.6f} {:.9f} {:.9f} {:.9f} {:.9f}\n".format(time, *position, *quaternion)


def kitti_line(pose: np.ndarray) -> str:
    return " ".join(f"{value:.9e}" for value in pose[:3].ravel().tolist()) + "\n"


def write_tum(path: Path, trajectory: Trajectory) -> None:
    path.write_text("".join(map(tum_line, trajectory.times, trajectory.poses)))


def _cells(line: str) -> list[str]:
    """Splits at semicolons, else at commas, else at white space. Beside the first and last, a comma is decimal."""
    line = line.replace('"', "").replace("\u2212", "-").strip(" \t,;")
    if ";" in line or ("." not in line and re.search(r"\d\s+[-+\d]", line)):
        return re.split(r"\s*;\s*|\s+", line.replace(",", "."))
    return re.split(r"\s*,\s*|\s+", line)


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _table(path: Path) -> tuple[list[str], np.ndarray, list[int]]:
    """The last header's names, the rows of numbers, and each row's line number."""
    header: list[str] = []
    rows: list[list[float]] = []
    numbers: list[int] = []
    for number, line in enumerate(read_text(path).split("\n"), 1):
        comment = line.lstrip().startswith(("#", "%"))
        cells = _cells(line.lstrip("#% ") if comment else line.split("#")[0])
        if cells == [""]:
            continue
        if comment or (not rows and sum(map(_is_number, cells)) <= len(cells) / 2):
            header = header if rows else [cell.lower() for cell in cells]
            continue
        bad = next((cell for cell in cells if not _is_number(cell) or not math.isfinite(float(cell))), None)
        if bad is not None:
            raise InputError(f"{path}, line {number}: {bad[:40]!r} is not a finite number. Write {_FORMS}.")
        if len(cells) not in ((len(rows[0]),) if rows else (4, 8, 9)):
            raise InputError(f"{path}, line {number}: {len(cells)} columns. Write {_FORMS}, the same on every line.")
        rows.append([float(cell) for cell in cells])
        numbers.append(number)
    if not rows:
        raise InputError(f"{path} holds no pose. Write one a line: {_FORMS}.")
    return header, np.array(rows), numbers


def _in_tum_order(header: list[str], rows: np.ndarray) -> np.ndarray:
    """Rearranges the columns if a header names them all."""
    roles = []
    for name in header:
        axis = re.search(r"([xyzw])(_?[\[(].*)?$", name)
        turned = name.startswith("q") or "orientation" in name or "quat" in name
        roles.append("t" if name == "t" or "time" in name else axis and ("q" if turned else "") + axis[1])
    wanted = ["t", "x", "y", "z", "qx", "qy", "qz", "qw"][: rows.shape[1]]
    if len(roles) == rows.shape[1] and set(wanted) <= set(roles):
        return rows[:, [roles.index(role) for role in wanted]]
    return rows


def read_trajectory(path: Path) -> Trajectory:
    """Stamps since 1970 may be in s, ms, us or ns. Quaternions that are all zero or all identity are placeholders."""
    header, rows, lines = _table(path)
    rows = _in_tum_order(header, rows)
    if rows.shape[1] == 9:
        whole = (rows[:, 1] == np.round(rows[:, 1])) & (rows[:, 1] >= 0) & (rows[:, 1] < 1e9)
        if not whole.all():
            raise InputError(f"{path}, line {lines[int(np.argmin(whole))]}: column 2 is not nsec. Write {_FORMS}.")
        rows = np.column_stack((rows[:, 0] + rows[:, 1] * 1e-9, rows[:, 2:]))
    limits = _MILLISECONDS_ABOVE, _MICROSECONDS_ABOVE, _NANOSECONDS_ABOVE
    times = rows[:, 0] / 1000.0 ** sum(rows[0, 0] > limit for limit in limits)
    poses = np.tile(np.eye(4), (len(rows), 1, 1))
    poses[:, :3, 3] = rows[:, 1:4]
    quaternions = rows[:, 4:]
    oriented = rows.shape[1] == 8 and not (np.isin(quaternions, (0, 1)) & (quaternions == quaternions[0])).all()
    if oriented:
        flawed = np.abs(np.linalg.norm(quaternions, axis=1) - 1) > 0.05
        if flawed.any():
            raise InputError(f"{path}, line {lines[int(np.argmax(flawed))]}: not a unit quaternion. Write {_FORMS}.")
        poses[:, :3, :3] = matrix_from_quaternion(quaternions)
    order = np.argsort(times, kind="stable")
    return Trajectory(times[order], poses[order], oriented)
