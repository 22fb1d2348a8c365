"""How kernels are compiled and cached. Each use of Numba's internals here is dropped where they have changed."""

from __future__ import annotations

import re
import zlib
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, Callable, Iterator, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_SOURCES = Path(__file__).parent.parent
_IMPORT = re.compile(rb"^from (genz_lio[\w.]*) import (\([^)]*|.*)", re.MULTILINE)


@lru_cache(maxsize=None)
def _source(root: Path, module: str) -> bytes:
    """Empty for a name that is no module."""
    stem = root.joinpath(*module.split("."))
    return next((path.read_bytes() for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()), b"")


@lru_cache(maxsize=None)
def _imports(root: Path, module: str) -> list[str]:
    found = []
    for origin, names in _IMPORT.findall(_source(root, module)):
        found += [origin.decode(), *(b".".join((origin, name)).decode() for name in re.findall(rb"\w+", names))]
    return [name for name in found if _source(root, name)]


def fingerprint(module: str, root: Path = _SOURCES) -> str:
    """Of a module and all of ours that it imports, however indirectly.

    Numba renews a cache entry only when the kernel's own file changes, not a helper's or a constant's, nor the bounds
    check.
    """
    modules = [module]
    for name in modules:
        modules += [other for other in dict.fromkeys(_imports(root, name)) if other not in modules]
    checksum = zlib.crc32(b"".join(_source(root, name) for name in modules))
    return f"{checksum:08x}{'b' if getattr(numba.config, 'BOUNDSCHECK', False) else ''}"


def supported(**options: Any) -> dict[str, Any]:
    """Those of the undocumented options that this Numba knows."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_ROUNDING = {"contract", "arcp", "nsz"}  # may change; NaN and infinity keep their meaning
# Kernels allocate nothing, so they go without Numba's runtime and the atomic reference counts that it puts around
# every array passed to a helper.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": _ROUNDING, **supported(_nrt=False)}


def _load_lightly(cache: Any) -> None:
    """Before it reads the cache, Numba readies its compiler and its runtime, which a finished kernel does not need."""
    if "_nrt" in _OPTIONS and hasattr(cache, "_load_overload"):
        cache.load_overload = cache._load_overload  # noqa: SLF001


def kernel(function: Function) -> Function:
    """Compiles a function that Python calls. It is cached only if the cache's files are named by the fingerprint."""
    key = fingerprint(function.__module__)
    function.__qualname__ += f"_{key}"
    try:
        cached = numba.njit(cache=True, **_OPTIONS)(function)
        if key in str(vars(cached._cache._cache_file)):  # noqa: SLF001
            _load_lightly(cached._cache)  # noqa: SLF001
            return cast(Function, cached)
    except (RuntimeError, AttributeError):  # no cache folder can be written, or Numba's cache has another form
        pass
    return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compiles a function into the kernels that call it."""
    return cast(Function, numba.njit(**supported(forceinline=True), **_OPTIONS)(function))


@contextmanager
def on_compiling(call: Callable[[], None]) -> Iterator[None]:
    """Calls once, when Numba first compiles something rather than loading it from the cache."""
    calls = [call]

    class Listener(event.Listener):  # type: ignore[misc]
        def on_start(self, _event: object) -> None:
            if calls:
                calls.pop()()

        def on_end(self, _event: object) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
