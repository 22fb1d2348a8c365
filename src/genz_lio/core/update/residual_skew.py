"""Whether deskewing has turned a scan's points too far, as it does if the driver had deskewed them already.

The residuals then lean along the very turns that deskewing applied. So they are regressed on those turns, with the
rigid pose marginalised out. The slope is the share of the turns that was too much, less what the map has in common with
the scan. Shifts are left out: traffic that keeps pace is sharper without them too.
"""

from __future__ import annotations

import numpy as np

from genz_lio.core.data import ResidualSkew
from genz_lio.core.maths.matrices import identity


def residual_skew(slices: np.ndarray, turns: np.ndarray) -> ResidualSkew:
    """From the slices' (SLICES, 6, 7) normal equations, and the (SLICES, 3) rad that each was turned in the world."""
    coupling, total = (turns[:, None] @ slices[:, 3:])[:, 0], slices.sum(axis=0)
    shared = coupling.sum(axis=0)
    rigid = np.linalg.solve(total[:, :6] + 1e-3 * identity(6), shared[:6])
    return ResidualSkew(
        float(shared[6] - rigid @ total[:, 6]), float(np.vdot(coupling[:, 3:6], turns) - rigid @ shared[:6])
    )
