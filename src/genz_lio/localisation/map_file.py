"""Reads the points of a PCD or PLY file. Open3D decodes binary data, but does not notice a file that is cut short."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from genz_lio.errors import InputError
from genz_lio.libraries import open3d as o3d

MOST_POINTS = 50_000_000
_LONGEST_HEADER = 1 << 16
_PLY_BYTES = {"char": 1, "short": 2, "int": 4, "float": 4, "double": 8}


class Header(NamedTuple):
    kind: str  # "pcd" or "ply"
    points: int
    length: int  # bytes
    columns: list[int]  # of x, y and z
    ascii: bool
    least_bytes: int  # of the data
    doubles: bool


def _pcd(lines: list[list[str]], length: int) -> Header:
    values = {words[0].upper(): words[1:] for words in lines}
    names, form = values.get("FIELDS") or values["COLUMNS"], values["DATA"][0].lower()
    sizes, counts = (
        list(map(int, values.get(key, [usual] * len(names)))) for key, usual in (("SIZE", 4), ("COUNT", 1))
    )
    points = int(values["POINTS"][0]) if "POINTS" in values else int(values["WIDTH"][0]) * int(values["HEIGHT"][0])
    columns = [sum(counts[: names.index(axis)]) for axis in "xyz"]
    least = points * {"ascii": 5, "binary": int(np.dot(sizes, counts)), "binary_compressed": 0}[form]
    return Header("pcd", points, length, columns, form == "ascii", least, sizes[names.index("x")] == 8)


def _ply(lines: list[list[str]], length: int) -> Header:
    starts = [place for place, words in enumerate(lines) if words[0] in ("element", "end_header")]
    first = next(place for place in starts if lines[place][1:2] == ["vertex"])
    fields = [words for words in lines[first : starts[starts.index(first) + 1]] if words[0] == "property"]
    points, columns = int(lines[first][2]), [[words[-1] for words in fields].index(axis) for axis in "xyz"]
    kinds = [words[1].lstrip("u") for words in fields]
    step = sum(_PLY_BYTES.get(kind) or int(re.sub(r"\D", "", kind) or 8) // 8 for kind in kinds)
    text = ["format", "ascii"] in (words[:2] for words in lines)
    return Header("ply", points, length, columns, text and first == starts[0], points * (5 if text else step), False)


def read_header(path: Path) -> Header:
    """Refuses at once what cannot serve as a map."""
    try:
        with path.open("rb") as stream:
            start, size = stream.read(_LONGEST_HEADER), stream.seek(0, 2)
    except OSError as error:
        raise InputError(f"Cannot read the map {path}: {error.strerror}. Check the path.") from None
    end = re.search(rb"^[ \t]*(DATA[ \t].*|end_header[ \t\r]*)\n", start, re.MULTILINE)
    lines = [line.split() for line in start[: end.end() if end else 0].decode("utf-8-sig", "replace").splitlines()]
    try:
        header = (_ply if lines[0] == ["ply"] else _pcd)(list(filter(None, lines)), end.end() if end else 0)
    except (LookupError, ValueError, StopIteration):
        raise InputError(f"{path} is no PCD or PLY file with x, y and z. Give a point cloud in either.") from None
    if not 0 < header.points <= MOST_POINTS:
        cure = "Thin it to 5 cm, or crop it" if header.points > 0 else "Save the map again"
        raise InputError(f"{path} has {header.points:,} points; a map may have 1 to {MOST_POINTS:,}. {cure}.")
    if size < header.length + header.least_bytes:
        raise InputError(f"{path} is cut short: it lacks some of its {header.points:,} points. Copy or save it again.")
    return header


def _from_text(path: Path, header: Header) -> np.ndarray:
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about blank lines
        stream.seek(header.length)
        return np.loadtxt(stream, usecols=header.columns, max_rows=header.points, ndmin=2)


def _from_binary(path: Path, header: Header) -> np.ndarray:
    with o3d.utility.VerbosityContextManager(o3d.utility.VerbosityLevel.Error):
        if header.doubles:  # which the older reader takes for zeros
            return o3d.t.io.read_point_cloud(str(path), header.kind).point.positions.numpy()
        return np.asarray(o3d.io.read_point_cloud(str(path), header.kind).points)


def read_points(path: Path) -> np.ndarray:
    """(n, 3), as the file has them, with any that are not finite."""
    header = read_header(path)
    try:
        points = (_from_text if header.ascii else _from_binary)(path, header)
    except (ValueError, RuntimeError, KeyError) as error:
        raise InputError(f"The points of {path} cannot be read ({error}). Copy or save it again.") from None
    if len(points) != header.points:
        raise InputError(f"{path} is damaged: {len(points):,} of {header.points:,} points were read. Save it again.")
    return points
