"""Launch arguments that hold several words. The bag's player reads them too, without loading the estimator."""

from __future__ import annotations

import shlex
from pathlib import Path

from genz_lio.errors import InputError


def words(text: str, name: str) -> list[str]:
    try:
        return shlex.split(text)
    except ValueError as error:
        raise InputError(f"Cannot split {name}:={text!r} into words: {error}. Close the quotes.") from None


def bag_arguments(text: str) -> list[Path]:
    """One path, which may hold spaces, or several as a shell would split them."""
    whole = Path(text).expanduser()
    return [whole] if whole.exists() else [Path(word).expanduser() for word in words(text, "bag")]
