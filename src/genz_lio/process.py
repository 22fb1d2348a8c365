"""Settings for a process that is ours alone. The executables apply them before importing NumPy; the library never."""

from __future__ import annotations

import ctypes
import gc
import os
import sys
from contextlib import suppress
from functools import partial
from typing import Callable, NoReturn

from genz_lio.deferred import defer_open3d_extras

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3
COMPILING = "Compiling; this takes about half a minute, and only the first time."


def without_module(name: str, work: Callable[[], None]) -> None:
    """Does the work while a module seems absent, and again with it if the work turns out to need it."""
    if name not in sys.modules:
        sys.modules[name] = None  # type: ignore[assignment]
        try:
            with suppress(ImportError):
                return work()
        finally:
            del sys.modules[name]
    return work()


def prepare() -> None:
    # Worker threads cost more than they gain on 18x18 matrices and on one scan's keys.
    for name in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    defer_open3d_extras()
    # By default glibc returns each scan's buffers to the kernel, and faults them in again for the next.
    mallopt = getattr(ctypes.CDLL(None), "mallopt", None)
    if mallopt:
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)


def use_one_thread() -> None:
    from genz_lio.libraries import open3d

    if hasattr(open3d.utility, "set_max_threads"):  # from version 0.20, which no longer reads OMP_NUM_THREADS
        open3d.utility.set_max_threads(1)


def _warm_up(announce: Callable[[str], None]) -> None:
    from genz_lio.core.warm_up import warm_up
    from genz_lio.jit import on_compiling

    use_one_thread()
    with on_compiling(partial(announce, COMPILING)):
        warm_up()


def load_estimator(announce: Callable[[str], None] = lambda message: None) -> None:
    """Imports the estimator and makes its kernels ready, by compiling them if they are not in the cache.

    `announce` is told when that begins.
    """
    gc.disable()
    try:
        # Numba imports all of SciPy's linear algebra to see whether it is there. No kernel uses it.
        without_module("scipy.linalg.cython_blas", partial(_warm_up, announce))
    finally:
        gc.freeze()  # the libraries' objects need not be searched for garbage again, in a scan or at exit
        gc.enable()


def run_and_exit(main: Callable[[], None]) -> NoReturn:
    """Skips the interpreter's teardown, in which Open3D reports every map that is still alive as a leak."""
    status = 0
    try:
        main()
    except SystemExit as request:
        status = request.code if isinstance(request.code, int) else int(request.code is not None)
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)
