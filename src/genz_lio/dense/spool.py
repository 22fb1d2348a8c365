"""Rows of numbers that wait in an unnamed file."""

from __future__ import annotations

import os
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np


class Piece(NamedTuple):
    offset: int  # bytes
    shape: tuple[int, ...]


class Spool:
    """One thread may read while another writes."""

    def __init__(self, folder: Path | None) -> None:
        self._file = tempfile.TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115  (lives as long as the spool)
        self.size = 0

    def write(self, rows: np.ndarray) -> Piece:
        """Raises OSError if the disk is full."""
        piece, data = Piece(self.size, rows.shape), rows.astype("<f4").tobytes()
        while data:
            written = os.pwrite(self._file.fileno(), data, self.size)
            self.size, data = self.size + written, data[written:]
        return piece

    def read(self, piece: Piece) -> np.ndarray:
        data = os.pread(self._file.fileno(), 4 * int(np.prod(piece.shape)), piece.offset)
        return np.frombuffer(data, "<f4").reshape(piece.shape)
