"""LiDAR-inertial odometry after the GenZ-LIO paper.

The names in ``__all__`` and ``genz_lio.ros.OdometryNode`` are the public Python interface.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from genz_lio.config import Config
    from genz_lio.core.data import Estimate, ImuSample, Scan, Status, WheelSample
    from genz_lio.core.odometry import Odometry
    from genz_lio.errors import InputError

__version__ = "0.1.0"
__all__ = ["Config", "Estimate", "ImuSample", "InputError", "Odometry", "Scan", "Status", "WheelSample"]

_HOMES = {"Config": "config", "InputError": "errors", "Odometry": "core.odometry"}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `genz-lio eval` and `--help` do not wait for Open3D and Numba.
    if name not in __all__:
        raise AttributeError(f"module 'genz_lio' has no attribute {name!r}")
    try:
        return getattr(import_module(f"genz_lio.{_HOMES.get(name, 'core.data')}"), name)
    except AttributeError as error:  # which `from genz_lio import` would turn into "cannot import name"
        raise ImportError(f"A library that genz_lio needs does not import: {error}. Use a new venv.") from error
