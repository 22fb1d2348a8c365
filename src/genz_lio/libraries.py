"""Imports Open3D, also where the packages that its unused parts need are broken, as Ubuntu 20.04's scikit-learn is."""

from __future__ import annotations

import sys
from importlib import import_module
from typing import Any

from genz_lio.deferred import defer_open3d_extras
from genz_lio.errors import BrokenInstall


def _open3d() -> Any:
    try:
        return import_module("open3d")
    except Exception:
        for name in [name for name in sys.modules if name.startswith("open3d.") and ".pybind" not in name]:
            del sys.modules[name]
        defer_open3d_extras()
    try:
        return import_module("open3d")
    except Exception as error:
        cure = "Run scripts/setup.sh, or use a new venv with the system's libgl1, libegl1, libgomp1 and libusb-1.0-0."
        raise BrokenInstall(f"Open3D does not import ({type(error).__name__}: {error}). {cure}") from error


open3d = _open3d()
