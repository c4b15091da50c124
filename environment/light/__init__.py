"""The `light` server: path tracing on the shapes as they are drawn."""

from .light import Light

__all__ = ["Light"]
