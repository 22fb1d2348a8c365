"""Settings for a process that is ours alone. The executables apply them before importing NumPy; the library never."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import threading
from contextlib import contextmanager, suppress
from typing import Callable, Iterator, NoReturn

from genz_lio.deferred import defer_open3d_extras
from genz_lio.errors import explanation

INTERRUPTED = 130
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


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


def release_memory() -> None:
    """Gives the kernel back what `prepare` has let glibc keep, after a step that needed more than a scan does."""
    getattr(ctypes.CDLL(None), "malloc_trim", int)(0)


def has_second_core() -> bool:
    """Without one, a second process only costs time and memory."""
    return (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1) > 1


def use_one_thread() -> None:
    from genz_lio.libraries import open3d

    if hasattr(open3d.utility, "set_max_threads"):  # from version 0.20, which no longer reads OMP_NUM_THREADS
        open3d.utility.set_max_threads(1)


@contextmanager
def abrupt_interrupt() -> Iterator[None]:
    """Ctrl-C ends the process at once, while there is nothing to keep. A loading library would garble it."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        yield
        return
    before = signal.signal(signal.SIGINT, lambda *_: os._exit(INTERRUPTED))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def run_and_exit(main: Callable[[], None]) -> NoReturn:
    """Skips the interpreter's teardown, in which Open3D reports every map that is still alive as a leak."""
    status = 0
    try:
        main()
    except SystemExit as request:
        status = request.code if isinstance(request.code, int) else int(request.code is not None)
    except KeyboardInterrupt:
        status = INTERRUPTED
    except ModuleNotFoundError as error:
        print(f"error: {explanation(error)}", file=sys.stderr)
        status = 2
    for stream in (sys.stdout, sys.stderr):
        with suppress(OSError):
            stream.flush()
    os._exit(status)
