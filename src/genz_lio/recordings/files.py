"""Writing that leaves a valid file behind, whatever stops it."""

from __future__ import annotations

import os
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Iterator

from genz_lio.errors import InputError


def write_error(path: Path, error: OSError) -> InputError:
    cause = error.strerror or "it was cut short, as on a full disk"
    return InputError(f"Cannot write {path}: {cause}. Free some space or choose another place.")


@contextmanager
def atomic(path: Path, durable: bool = False) -> Iterator[BinaryIO]:
    """A file that appears under its name only once it is whole; if `durable`, even across a power loss."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        with partial.open("wb") as stream:
            yield stream
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        partial.replace(path)
    except OSError as error:
        raise write_error(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def write_text(path: Path, text: str) -> None:
    with atomic(path) as stream:
        stream.write(text.encode(errors="replace"))


def refuse_unwritable(path: Path) -> None:
    if not path.parent.is_dir():
        raise InputError(f"There is no folder {path.parent} for {path.name}. Make it, or choose another.")
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file's name.")
    try:
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise write_error(path, error) from None


def refuse_existing(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or pass --overwrite.")


class LineFile:
    """Each line goes straight to the system, and one that does not fit is taken back."""

    def __init__(self, path: Path) -> None:
        self._path, self._size = path, 0
        try:
            self._stream = path.open("wb", buffering=0)
        except OSError as error:
            raise write_error(path, error) from None

    def write(self, line: str) -> None:
        data = rest = line.encode()
        try:
            while rest:
                rest = rest[self._stream.write(rest) :]
        except OSError as error:
            with suppress(OSError):
                self._stream.truncate(self._stream.seek(self._size))
            raise write_error(self._path, error) from None
        self._size += len(data)

    def close(self) -> None:
        self._stream.close()
