"""Declares a parameter and checks a value against its declaration."""

from __future__ import annotations

import difflib
import math
from dataclasses import dataclass, field, fields
from typing import Any, Callable, ClassVar, Iterable

import numpy as np

from genz_lio.errors import InputError
from genz_lio.geometry import matrix_from_quaternion

ROTATION_TOLERANCE = 0.02  # published calibrations are off orthonormal by up to about 2e-3


def suggestion(word: str, valid: Iterable[str]) -> str:
    """The valid word that is nearest to a misspelt one, with or without its dotted prefix."""

    def likeness(candidate: str) -> tuple[float, bool]:
        whole = difflib.SequenceMatcher(None, word, candidate).ratio()
        last = difflib.SequenceMatcher(None, word.split(".")[-1], candidate.split(".")[-1]).ratio()
        return whole + last, candidate.endswith(word[-2:])  # a year is shortened from the front

    return max(valid, key=likeness)


def _declare(default: Any, meaning: str, unit: str, valid: str, parse: Callable[[Any], Any]) -> Any:
    return field(default=default, metadata={"meaning": meaning, "unit": unit, "valid": valid, "parse": parse})


def _finite(value: Any) -> float:
    try:
        result = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not math.isfinite(result):
        raise ValueError
    return result


def number(default: float, low: float, high: float, unit: str, meaning: str) -> Any:
    """A number in a closed range. It is whole if the default is an int."""
    whole = isinstance(default, int)

    def parse(value: Any) -> float:
        result = _finite(value)
        if not low <= result <= high or (whole and result != int(result)):
            raise ValueError
        return int(result) if whole else result

    valid = f"a {'whole ' if whole else ''}number from {low:g} to {high:g}"
    return field(default=default, metadata={**_declare(default, meaning, unit, valid, parse).metadata, "high": high})


def greatest(section: Any, name: str) -> float:
    """The upper limit of a number in a section's class."""
    return float(next(item.metadata["high"] for item in fields(section) if item.name == name))


def flag(default: bool, meaning: str) -> Any:
    def parse(value: Any) -> bool:
        word = str(value).strip().lower()
        if word not in ("true", "yes", "on", "false", "no", "off"):
            raise ValueError
        return word in ("true", "yes", "on")

    return _declare(default, meaning, "", "true or false", parse)


def retired(was: str) -> Any:
    """The switch of a step that is gone. It stays accepted, so that stored configurations open."""
    return field(default=False, metadata={**flag(False, f"Has no effect. {was}").metadata, "retired": True})


def choice(options: str, meaning: str) -> Any:
    """One of the space-separated options; the first is the default."""
    words = options.split()

    def parse(value: Any) -> str:
        word = str(value).strip().lower()
        if word not in words:
            raise ValueError
        return word

    return _declare(words[0], meaning, "", "one of " + ", ".join(words), parse)


def text(default: str, meaning: str) -> Any:
    def parse(value: Any) -> str:
        if value is not None and not isinstance(value, str):
            raise ValueError
        return (value or "").strip() or default

    return _declare(default, meaning, "", "text", parse)


def _numbers(value: Any) -> np.ndarray:
    if isinstance(value, str):
        value = value.strip("[] ").replace(",", " ").split()
    return np.array([_finite(item) for item in np.array(value, dtype=object).ravel()])


def translation(meaning: str) -> Any:
    def parse(value: Any) -> tuple[float, ...] | None:
        if value is None:
            return None
        vector = _numbers(value)
        if len(vector) != 3 or np.abs(vector).max() > 100:
            raise ValueError
        return tuple(vector.tolist())

    return _declare(None, meaning, "m", "[x, y, z], each within 100", parse)


def placement(meaning: str) -> Any:
    def parse(value: Any) -> tuple[float, ...] | None:
        if value is None:
            return None
        values = _numbers(value)
        if len(values) != 4 or np.abs(values).max() > 1e9:
            raise ValueError
        return tuple(values.tolist())

    return _declare(None, meaning, "m, deg", "four numbers: x, y, z, yaw", parse)


def spacing(meaning: str) -> Any:
    def parse(value: Any) -> float:
        if (result := _finite(value)) and not 0.01 <= result <= 2:
            raise ValueError
        return result

    return _declare(0.0, meaning, "m", "0, or a number from 0.01 to 2", parse)


def _parse_rotation(value: Any) -> tuple[float, ...] | None:
    if value is None:
        return None
    values = _numbers(value)
    if len(values) == 4 and abs(np.linalg.norm(values) - 1) < ROTATION_TOLERANCE:
        return tuple(matrix_from_quaternion(values).ravel().tolist())
    matrix = values.reshape(3, 3)
    left, stretch, right = np.linalg.svd(matrix)
    flaw = np.abs(stretch - 1).max()
    if flaw > ROTATION_TOLERANCE or np.linalg.det(matrix) < 0:
        raise ValueError
    # An exact rotation is kept bit for bit, so that a saved configuration repeats its run.
    return tuple((matrix if flaw < 1e-12 else left @ right).ravel().tolist())


def rotation(meaning: str) -> Any:
    valid = "a unit quaternion [x, y, z, w] or a right-handed 3x3 rotation matrix by rows"
    return _declare(None, meaning, "", valid, _parse_rotation)


def poses(meaning: str) -> Any:
    """Named poses, each kept as the text `NAME x y z qx qy qz qw`."""

    def parse(value: Any) -> tuple[str, ...]:
        items = value.split(";") if isinstance(value, str) else value or ()
        if not isinstance(items, (list, tuple)):
            raise ValueError
        texts = [" ".join(map(str, item)) if isinstance(item, (list, tuple)) else str(item) for item in items]
        rows = [text.replace(",", " ").split() for text in texts if text.strip()]
        for row in rows:
            if len(row) != 8 or np.abs(_numbers(row[1:4])).max() > 100:
                raise ValueError
            _parse_rotation(row[4:])
        return tuple(" ".join(row) for row in rows)

    return _declare((), meaning, "", "a list of `NAME x y z qx qy qz qw`, or those separated by semicolons", parse)


@dataclass(frozen=True)
class Section:
    """A group of parameters that converts and checks its values when it is made."""

    ordered: ClassVar[tuple[tuple[str, str], ...]] = ()  # pairs in which the first may not exceed the second

    def __post_init__(self) -> None:
        section = type(self).__name__.lower()
        for item in fields(self):
            value = getattr(self, item.name)
            try:
                object.__setattr__(self, item.name, item.metadata["parse"](value))
            except ValueError:
                raise InputError(f"{section}.{item.name} is {value!r}; set it to {item.metadata['valid']}.") from None
        for low, high in self.ordered:
            if getattr(self, low) > getattr(self, high):
                raise InputError(f"{section}.{low} exceeds {section}.{high}; lower the first or raise the second.")
