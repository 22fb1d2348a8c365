"""Puts off the import of those parts of Open3D that this package does not use."""

from __future__ import annotations

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


class Deferred(ModuleType):
    """Stands in for a module that is slow to import, and imports it after all if anything is asked of it."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") and name != "__path__":  # tools that inspect every module
            raise AttributeError(name)
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]
        return getattr(import_module(self.__name__), name)


def defer_open3d_extras() -> None:
    """`import open3d` also loads a web dashboard and machine-learning packages, which take up to a few seconds."""
    for name in ("open3d.visualization", "open3d.ml"):
        sys.modules.setdefault(name, Deferred(name))
