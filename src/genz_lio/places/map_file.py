"""Reads the points of a PCD, PLY, LAS or LAZ file. A damaged or padded PCD crashes Open3D, so NumPy reads those."""

from __future__ import annotations

import re
import struct
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from genz_lio.errors import InputError
from genz_lio.libraries import open3d as o3d

MOST_POINTS = 50_000_000
_LONGEST_HEADER = 1 << 16
_PLY_BYTES = {"char": 1, "short": 2, "int": 4, "float": 4, "double": 8}
_LZF_RATIO = 100  # no data expands further


class Field(NamedTuple):
    column: int  # in a line of text
    offset: int = 0  # bytes into a binary point
    dtype: str = ""


class Header(NamedTuple):
    form: str  # "ascii", "binary" or "binary_compressed" as a PCD has them; "ply" or "las"
    points: int
    length: int = 0  # bytes
    least_bytes: int = 0  # of the data
    fields: tuple[Field, ...] = ()  # x, y, z and perhaps the intensity
    step: int = 0  # bytes of a binary point


def _pcd(lines: list[list[str]], length: int) -> Header:
    values = {words[0].upper(): words[1:] for words in lines}
    names, form = values.get("FIELDS") or values["COLUMNS"], values["DATA"][0].lower()
    sizes, counts = (
        list(map(int, values.get(key, [usual] * len(names)))) for key, usual in (("SIZE", 4), ("COUNT", 1))
    )
    kinds = values.get("TYPE", ["F"] * len(names))
    if min(sizes + counts) < 1 or not len(names) == len(sizes) == len(counts):
        raise ValueError
    points = int(values["POINTS"][0]) if "POINTS" in values else int(values["WIDTH"][0]) * int(values["HEIGHT"][0])
    widths = [size * count for size, count in zip(sizes, counts)]
    if form == "binary_compressed":  # which leaves the padding out
        widths = [0 if name == "_" else width for name, width in zip(names, widths)]
    wanted = [names.index(name) for name in ("x", "y", "z", "intensity") if name != "intensity" or name in names]
    fields = [Field(sum(counts[:k]), sum(widths[:k]), np.dtype(f"<{kinds[k].lower()}{sizes[k]}").str) for k in wanted]
    least = {"ascii": 5 * points, "binary": sum(widths) * points, "binary_compressed": 8}[form]
    return Header(form, points, length, least, tuple(fields), sum(widths))


def _ply(lines: list[list[str]], length: int) -> Header:
    starts = [place for place, words in enumerate(lines) if words[0] in ("element", "end_header")]
    first = next(place for place in starts if lines[place][1:2] == ["vertex"])
    fields = [words for words in lines[first : starts[starts.index(first) + 1]] if words[0] == "property"]
    points, columns = int(lines[first][2]), [[words[-1] for words in fields].index(axis) for axis in "xyz"]
    kinds = [words[1].lstrip("u") for words in fields]
    step = sum(_PLY_BYTES.get(kind) or int(re.sub(r"\D", "", kind) or 8) // 8 for kind in kinds)
    text = ["format", "ascii"] in (words[:2] for words in lines)
    form = "ascii" if text and first == starts[0] else "ply"
    return Header(form, points, length, points * (5 if text else step), tuple(map(Field, columns)))


def _las(start: bytes, size: int) -> Header:
    """laspy believes any count of records, so the header is checked first."""
    offset, records, _, step, points = struct.unpack_from("<IIBHI", start, 96)
    if start[25] >= 4:  # the minor version
        (points,) = struct.unpack_from("<Q", start, 247)
    if not 54 * records < offset <= size or step > 1000:
        raise ValueError
    return Header("las", points)


def _parsed(start: bytes) -> Header:
    end = re.search(rb"^[ \t]*(DATA[ \t].*|end_header[ \t\r]*)\n", start, re.MULTILINE)
    length = end.end() if end else 0
    lines = [line.split() for line in start[:length].decode("utf-8-sig", "replace").splitlines()]
    return (_ply if lines[0] == ["ply"] else _pcd)(list(filter(None, lines)), length)


def read_header(path: Path, empty: bool = False) -> Header:
    """Refuses at once what cannot serve as a map. With `empty`, a cloud may have no points."""
    try:
        with path.open("rb") as stream:
            start, size = stream.read(_LONGEST_HEADER), stream.seek(0, 2)
    except OSError as error:
        raise InputError(f"Cannot read the map {path}: {error.strerror}. Check the path.") from None
    try:
        header = _las(start, size) if start.startswith(b"LASF") else _parsed(start)
    except (LookupError, ValueError, TypeError, StopIteration, struct.error):
        raise InputError(f"{path} is no PCD or PLY file with x, y and z, nor LAS. Give such a point cloud.") from None
    if not (0 < header.points <= MOST_POINTS or (empty and header.points == 0)):
        cure = "Thin it to 5 cm, or crop it" if header.points > 0 else "Save the map again"
        raise InputError(f"{path} has {header.points:,} points; a map may have 1 to {MOST_POINTS:,}. {cure}.")
    if size < header.length + header.least_bytes:
        raise InputError(f"{path} is cut short: it lacks some of its {header.points:,} points. Copy or save it again.")
    return header


def _from_text(path: Path, header: Header, fields: tuple[Field, ...]) -> np.ndarray:
    with path.open("rb") as stream, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about blank lines
        stream.seek(header.length)
        return np.loadtxt(stream, usecols=[field.column for field in fields], max_rows=header.points, ndmin=2)


def _from_binary(path: Path, header: Header, fields: tuple[Field, ...]) -> np.ndarray:
    data = np.memmap(path, np.uint8, "r", header.length)
    return _stacked([np.ndarray(header.points, item.dtype, data, item.offset, (header.step,)) for item in fields])


def _from_compressed(path: Path, header: Header, fields: tuple[Field, ...]) -> np.ndarray:
    """The data is one field after another."""
    import lzf

    with path.open("rb") as stream:
        stream.seek(header.length)
        packed, size = struct.unpack("<II", stream.read(8))
        if size != header.points * header.step or size > _LZF_RATIO * packed:
            raise ValueError(f"its header counts {header.points:,} points, and its data {size // header.step:,}")
        data = lzf.decompress(stream.read(packed), size) or b""
    return _stacked([np.frombuffer(data, item.dtype, header.points, header.points * item.offset) for item in fields])


def _stacked(columns: list[np.ndarray]) -> np.ndarray:
    with np.errstate(invalid="ignore"):  # a signalling NaN
        return np.stack(columns, axis=1, dtype=float)


def _from_ply(path: Path, header: Header, fields: tuple[Field, ...]) -> np.ndarray:
    with o3d.utility.VerbosityContextManager(o3d.utility.VerbosityLevel.Error):
        return np.asarray(o3d.io.read_point_cloud(str(path), "ply").points)


def _from_las(path: Path, header: Header, fields: tuple[Field, ...]) -> np.ndarray:
    import laspy

    try:
        with laspy.open(path, laz_backend=laspy.LazBackend.Lazrs, read_evlrs=False) as reader:
            return np.concatenate(
                [np.column_stack((part.x, part.y, part.z)) for part in reader.chunk_iterator(1 << 20)]
            )
    except (KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the decompressor is no Exception
        raise ValueError(error) from None


_READERS = {
    "ascii": _from_text,
    "binary": _from_binary,
    "binary_compressed": _from_compressed,
    "ply": _from_ply,
    "las": _from_las,
}


def read_points(path: Path, intensity: bool = False, empty: bool = False) -> np.ndarray:
    """(n, 3), as the file has them, with any that are not finite. Or (n, 4), with a PCD's `intensity` or else 0."""
    header = read_header(path, empty)
    if not header.points:
        return np.zeros((0, 3 + intensity))
    try:
        points = _READERS[header.form](path, header, header.fields[: 3 + intensity])
    except (ValueError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, and its points cannot be read ({error}). Copy or save it again."
        ) from None
    if len(points) != header.points:
        raise InputError(f"{path} is damaged: {len(points):,} of {header.points:,} points were read. Save it again.")
    return np.pad(points, ((0, 0), (0, 1))) if points.shape[1] < 3 + intensity else points


def rounding(points: np.ndarray) -> float:
    """The step in metres to which float32 has rounded most of (n, 3) points, even if they were widened since."""
    sample = points[:: len(points) // 10_000 + 1]
    sample = sample[(np.abs(sample) < 1e30).all(axis=1)]
    if not len(sample) or (sample.astype(np.float32) != sample).any():
        return 0.0
    return float(np.spacing(np.median(np.abs(sample), axis=0).max().astype(np.float32)))


def rounding_fault(path: Path, points: np.ndarray, finest: float) -> str | None:
    """What to tell the user, if the map's points are rounded to more than `finest` metres."""
    if (step := rounding(points)) <= finest:
        return None
    return (
        f"{path} lies so far from the origin that float32 has rounded its points to {step:g} m, and its surfaces "
        "are lost. Export it again as LAS, as doubles, or shifted near the origin."
    )
