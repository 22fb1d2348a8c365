"""How kernels are compiled and cached."""

from __future__ import annotations

import zlib
from pathlib import Path
from typing import Any, Callable, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def _fingerprint() -> str:
    """Numba renews a cache entry only when the kernel's own file changes, not a helper's, nor the bounds check."""
    sources = (path.read_bytes() for path in sorted(Path(__file__).parent.glob("core/*.py")))
    compiled = b"".join(source for source in sources if b"genz_lio.jit" in source or b"np.dtype(" in source)
    return f"{zlib.crc32(compiled):08x}{'b' if numba.config.BOUNDSCHECK else ''}"


_FINGERPRINT = _fingerprint()
# Kernels allocate nothing, so they go without Numba's runtime and the atomic reference counts that it puts around
# every array passed to a helper.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls."""
    function.__qualname__ += f"_{_FINGERPRINT}"  # names the cache files
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache folder can be written
        return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compiles a function into the kernels that call it."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))
