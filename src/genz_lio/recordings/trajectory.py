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
MOST_ABOVE = 50  # lines of text above the numbers, among which the header is sought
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


def _unquoted(quoted: re.Match[str]) -> str:
    """Text in quotes stays one cell."""
    text = quoted[0][1:-1]
    return re.sub(r"[\s,;]", "_", text) if re.search(r"[a-df-zA-DF-Z]", text) else text


def _cells(line: str) -> list[str]:
    """Splits at semicolons, else at commas, else at white space. Beside the first and last, a comma is decimal."""
    line = re.sub(r'"[^"]*"', _unquoted, line).replace("\u2212", "-").strip(" \t,;")
    if ";" in line or ("." not in line and re.search(r"\d\s+[-+\d]", line)):
        return re.split(r"\s*;\s*|\s+", line.replace(",", "."))
    return re.split(r"\s*,\s*" if "," in line and not re.search(r"\d\s+[-+\d]", line) else r"\s*,\s*|\s+", line)


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True


def _role(name: str) -> str:
    """t, nsec, x, y, z, qx, qy, qz or qw, for a column that holds one; `stamp` for a header's time."""
    if re.search(r"twist|vel|acc|bias|cov|angular|^[vb]_|^w_", name):
        return ""
    if re.search(r"(^|[._])n(ano)?secs?$", name):
        return "nsec"
    if "header.stamp" in name:
        return "stamp"
    if name in ("t", "sec", "secs") or "time" in name or "stamp" in name:
        return "t"
    axis = re.search(r"(?:^|[._ ]|^[pqt]|^pos)([xyzw]) ?(_?[\[(].*)?$", name)
    turned = name.startswith("q") or any(word in name for word in ("ori", "quat", "rot", "att", "euler", "ang"))
    return ("q" if turned else "") + axis[1] if axis else ""


def _roles(header: list[str]) -> list[str]:
    """Four columns that differ only in x, y, z and w are a quaternion, whatever they are called."""
    roles = list(map(_role, header))
    for name in [name for name, role in zip(header, roles) if role == "w"]:
        place = name.rindex("w")
        group = [f"{name[:place]}{axis}{name[place + 1 :]}" for axis in "xyzw"]
        if set(group) <= set(header):
            roles = [f"q{role}" if other in group else role for other, role in zip(header, roles)]
    return roles


def _named_columns(header: list[str]) -> list[int] | None:
    """Those of the time and the pose in TUM's order, if the header names them."""
    roles = _roles(header)
    clock = ["stamp" if "stamp" in roles else "t", *(["nsec"] if "nsec" in roles else [])]
    for wanted in (["x", "y", "z", "qx", "qy", "qz", "qw"], ["x", "y", "z"]):
        if {*clock, *wanted} <= set(roles):
            return [roles.index(role) for role in clock + wanted]
    return None


def _header_of(lines: list[list[str]], width: int) -> list[str]:
    """Of the lines above the numbers, the last that names so many columns, perhaps among other words."""
    named = [cells for cells in lines if len(set(_roles(cells)) - {""}) > 2]
    for cells in reversed(named):
        for names in (cells, [name for name, role in zip(cells, _roles(cells)) if role]):
            if len(names) == width:
                return names
    return (named or lines or [[]])[-1]


def _refuse_doubtful(path: Path, header: list[str], columns: list[int] | None) -> None:
    """A header must name one position, or else agree with TUM's order."""
    roles = _roles(header)
    rivals = [name for name, role in zip(header, roles) if role == "x"]
    unplaced = {role for role, usual in zip(roles[::-1], ("qw", "qz", "qy", "qx")) if role and role != usual}
    if columns and len(rivals) > 1 and not re.search(r"^(x|p_?x|t_?x)\b|pos|trans|^p_", rivals[0]):
        raise InputError(f"{path}: {' or '.join(rivals)} could be the position. Name its columns x, y and z.")
    if not columns and len(header) in (8, 9) and (unplaced - {"w"} or {"qw", "qx"} & set(roles[:-4])) and "qw" in roles:
        raise InputError(f"{path}: the columns {' '.join(header)} are not in TUM's order. Name them as {_FORMS}.")


def _table(path: Path) -> tuple[np.ndarray, list[int]]:
    """The rows of numbers in TUM's order, and each row's line number. Under a header, other columns are ignored."""
    above: list[list[str]] = []  # the lines before the first row
    header: list[str] = []
    rows: list[list[float]] = []
    numbers: list[int] = []
    columns, width = None, 0
    for number, line in enumerate(read_text(path).split("\n"), 1):
        comment = line.lstrip().startswith(("#", "%"))
        cells = _cells(line.lstrip("#% ") if comment else line.split("#")[0])
        if cells == [""]:
            continue
        empty = len(line.rstrip()) - len(line.rstrip().rstrip(",;"))  # cells at the end, of columns that are ignored
        cells += [""] * min(empty, len(header) - len(cells)) if empty and not comment and _named_columns(header) else []
        header = header if rows or comment else _header_of(above, len(cells))
        named = _named_columns(header) if not rows and len(cells) == len(header) else None
        numeric = (
            all(_is_number(cells[k]) for k in named[:1]) if named else sum(map(_is_number, cells)) > len(cells) / 2
        )
        if comment or not (rows or numeric):
            if not rows:
                above = [*above[-MOST_ABOVE:], [cell.lower() for cell in cells]]
                header = _header_of(above, len(cells))
            continue
        if not rows and len(cells) == len(header):
            _refuse_doubtful(path, header, named)
        columns, width = (columns, width) if rows else (named, len(cells))
        if len(cells) != width or not (columns or width in (4, 8, 9)):
            cure = f"Write {_FORMS}, the same on every line, or name the columns in a header."
            raise InputError(f"{path}, line {number}: {len(cells)} columns. {cure}")
        cells = [cells[k] for k in columns] if columns else cells
        bad = next((cell for cell in cells if not _is_number(cell) or not math.isfinite(float(cell))), None)
        if bad is not None:
            raise InputError(f"{path}, line {number}: {bad[:40]!r} is not a finite number. Write {_FORMS}.")
        rows.append([float(cell) for cell in cells])
        numbers.append(number)
    if not rows:
        raise InputError(f"{path} holds no pose. Write one a line: {_FORMS}.")
    return np.array(rows), numbers


def read_trajectory(path: Path, sort: bool = True) -> Trajectory:
    """Stamps since 1970 may be in s, ms, us or ns. Quaternions that are all zero or all identity are placeholders."""
    rows, lines = _table(path)
    if rows.shape[1] in (5, 9):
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
    order = np.argsort(times, kind="stable") if sort else np.arange(len(times))
    return Trajectory(times[order], poses[order], oriented)
