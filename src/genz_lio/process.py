"""Settings for a process that is ours alone. The executables apply them before importing NumPy; the library never."""

from __future__ import annotations

import ctypes
import os
import sys
from types import ModuleType

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def prepare() -> None:
    # Worker threads cost more than they gain on 18x18 matrices and on one scan's keys.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    # `import open3d` also loads a web dashboard and machine-learning packages, which take up to a few seconds.
    for name in ("open3d.visualization", "open3d.ml"):
        sys.modules.setdefault(name, ModuleType(name))
    # By default glibc returns each scan's buffers to the kernel, and faults them in again for the next.
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt:
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)


def single_threaded_open3d() -> None:
    """From version 0.20, Open3D no longer reads OMP_NUM_THREADS."""
    import open3d

    if hasattr(open3d.utility, "set_max_threads"):
        open3d.utility.set_max_threads(1)
