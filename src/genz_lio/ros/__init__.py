"""The ROS 1 node: the only package that imports rospy."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from genz_lio.ros.node import OdometryNode

__all__ = ["OdometryNode"]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that the executable can prepare its process first.
    if name != "OdometryNode":
        raise AttributeError(f"module 'genz_lio.ros' has no attribute {name!r}")
    from genz_lio.ros.node import OdometryNode

    return OdometryNode
