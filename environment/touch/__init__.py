"""The `touch` server."""

from .touch import Touch

__all__ = ["Touch"]
