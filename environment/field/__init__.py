"""The `field` server."""

from .field import Field

__all__ = ["Field"]
