"""The parameters, and the files that set them."""

from genz_lio.config.schema import Config

__all__ = ["Config"]
