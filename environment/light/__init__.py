"""The `light` server: path tracing on the shapes as they are drawn."""

from .server import Light

__all__ = ["Light"]
