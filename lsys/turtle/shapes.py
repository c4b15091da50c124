"""What the turtle draws, as structured arrays."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

_TAGS = [("colour", np.int32), ("owner", np.int32)]
SEGMENT = np.dtype(
    [("start", np.float64, 3), ("end", np.float64, 3), ("start_radius", np.float64), ("end_radius", np.float64), *_TAGS]
)
SPHERE = np.dtype([("centre", np.float64, 3), ("radius", np.float64), *_TAGS])
DISC = np.dtype(
    [("centre", np.float64, 3), ("normal", np.float64, 3), ("radius", np.float64), ("hole_radius", np.float64), *_TAGS]
)
POLYGON = np.dtype([("first", np.int64), ("count", np.int64), *_TAGS])
TRIANGLE = np.dtype([("corners", np.float64, (3, 3)), *_TAGS])


@dataclass(frozen=True)
class Shapes:
    """Every shape has a `colour` and an `owner`. A polygon's corners are `vertices[first : first + count]`."""

    segments: NDArray[np.void]
    spheres: NDArray[np.void]
    discs: NDArray[np.void]
    polygons: NDArray[np.void]
    vertices: NDArray[np.float64]

    @cached_property
    def triangles(self) -> NDArray[np.void]:
        """The polygons, concave ones too, cut into triangles."""
        if not len(self.polygons):
            return np.empty(0, TRIANGLE)
        from lsys.turtle.triangles import triangulate

        return triangulate(self.polygons, self.vertices)


def reassigned(shapes: Shapes, owners: Callable[[NDArray[Any]], NDArray[Any]]) -> Shapes:
    """`shapes` under the new owners that the function gives for the old. Those given -1 are left out."""
    changed = {}
    for name in ("segments", "spheres", "discs", "polygons"):
        old = getattr(shapes, name)
        new_owners = owners(old["owner"])
        changed[name] = old[new_owners >= 0]
        changed[name]["owner"] = new_owners[new_owners >= 0]
    return replace(shapes, **changed)
