"""Makes the estimator ready in a process that is ours alone, so that no scan waits for an import or a kernel."""

from __future__ import annotations

import gc
from functools import partial
from typing import Callable

from genz_lio.process import abrupt_interrupt, use_one_thread

COMPILING = "Compiling; this takes about half a minute, and only the first time."


def _warm_up(announce: Callable[[str], None]) -> None:
    import numpy as np

    from genz_lio.core.warm_up import warm_up
    from genz_lio.jit import on_compiling
    from genz_lio.recordings.places import Places
    from genz_lio.sensors.decoder import are_returns

    use_one_thread()
    with on_compiling(partial(announce, COMPILING)):
        warm_up()
        are_returns(np.zeros((0, 3), np.float32))
        Places(1.0)


def load_estimator(announce: Callable[[str], None] = lambda message: None) -> None:
    """Imports the estimator and makes its kernels ready, by compiling them if they are not in the cache.

    `announce` is told when that begins.
    """
    gc.disable()
    try:
        with abrupt_interrupt():
            _warm_up(announce)
    finally:
        gc.freeze()  # the libraries' objects need not be searched for garbage again, in a scan or at exit
        gc.enable()
