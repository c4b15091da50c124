"""The `discs` server."""

from .discs import Canopy, Overlap

__all__ = ["Canopy", "Overlap"]
