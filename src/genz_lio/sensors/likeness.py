"""Whether a scan follows directly on the ones before it, by their looks alone."""

from __future__ import annotations

from typing import Sequence

import numpy as np

from genz_lio.core.data import Scan

SAMPLED = 3000  # points of a scan
ROWS, COLUMNS = 6, 48
STILL = 0.03  # of the mean range
CHANGING = 1.6  # times more unlike two scans must be across the interval in question than side by side


def sampled(scan: Scan) -> np.ndarray:
    return scan.points[:: len(scan.points) // SAMPLED | 1].copy()  # an odd stride meets every beam


def _image(points: np.ndarray) -> np.ndarray:
    """The mean logarithm of the range in coarse directions; NaN without returns."""
    ranges = np.linalg.norm(points, axis=1) + 1e-6
    columns = ((np.arctan2(points[:, 1], points[:, 0]) / (2 * np.pi) + 0.5) * COLUMNS).astype(int) % COLUMNS
    cells = np.minimum((points[:, 2] / ranges + 1) / 2 * ROWS, ROWS - 1).astype(int) * COLUMNS + columns
    counts = np.bincount(cells, minlength=ROWS * COLUMNS)
    return np.bincount(cells, np.log(ranges), ROWS * COLUMNS) / np.where(counts > 3, counts, np.nan)


def _unlike(first: np.ndarray, second: np.ndarray) -> float:
    both = np.isfinite(first - second)
    return float(np.abs(first - second)[both].mean()) if both.any() else np.inf


def follows(before: Sequence[np.ndarray], after: Sequence[np.ndarray], skipped: int) -> bool | None:
    """Whether `after` follows `before` at once, rather than after `skipped` scans. None if the view hardly changes."""
    images, cut = [_image(scan) for scan in (*before, *after)], len(before)
    apart = min(max(skipped + 1, 3), cut - 1)
    if apart < 3 or not after:
        return None
    near = max(_unlike(images[k], images[k + 1]) for k in range(cut - 3, len(images) - 1) if k != cut - 1)
    far = float(np.median([_unlike(images[k - apart], images[k]) for k in range(max(apart, cut - 5), cut)]))
    across = _unlike(images[cut - 1], images[cut])
    if not across < CHANGING * near:
        return False
    return None if far < CHANGING * across else True


def still(scans: Sequence[np.ndarray]) -> bool:
    """Whether the view has stayed as it is."""
    images = [_image(scan) for scan in scans]
    return len(images) > 3 and max(_unlike(images[0], image) for image in images) < STILL
