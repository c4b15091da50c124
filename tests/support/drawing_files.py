"""Small files for view files to name, and measures of what is drawn."""

from pathlib import Path

import numpy as np
from PIL import Image

from support.driving import start

# A flat patch, 3 wide and 3 long, whose points lie evenly in its parameters.
SQUARE = np.array([[(column - 1.5, row, 0) for column in range(4)] for row in range(4)], float)


def surface_text(*patches, contact=(0, 0, 0), end=(0, 3, 0), size=1, colours=(0, 0), precision=""):
    def point(name, values):
        return "{} X: {} Y: {} Z: {}".format(name, *values)

    lines = ["-1.5 1.5  0 3  0 0", precision, point("CONTACT POINT", contact), point("END POINT", end)]
    lines += [point("HEADING", (0, 1, 0)), point("UP", (0, 0, 1)), f"SIZE: {size}"]
    for number, patch in enumerate(patches or [SQUARE]):
        lines += [f"patch{number}", "TOP COLOR: {} DIFFUSE: 0 BOTTOM COLOR: {} DIFFUSE: 0".format(*colours)]
        lines += ["AL: ~ A: ~ AR: ~", "L: ~ R: ~", "BL: ~ B: ~ BR: ~"]
        lines += [" ".join(map(str, row.ravel())) for row in patch]
    return "\n".join(lines) + "\n"


def write_image(name, rows):
    Image.fromarray(np.array(rows, np.uint8)).save(name)


def write_map(name, colours):
    Path(name).write_bytes(b"".join(bytes(colours.get(index, (0, 0, 0))) for index in range(256)))


def material(index, diffuse=(0, 0, 0), ambient=(0, 0, 0), emitted=(0, 0, 0), transparency=0):
    return bytes([index, transparency, *ambient, *diffuse, *emitted, 0, 0, 0, 0])


def viewed(axiom, view, *lines, **options):
    """A run with a view file of this text, in the current folder."""
    Path("m.v").write_text(view)
    return start(axiom, *lines, view="m.v", **options)


def area(shapes):
    a, b, c = shapes.triangles["corners"].swapaxes(0, 1)
    return np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2


def extent(shapes):
    corners = shapes.triangles["corners"].reshape(-1, 3)
    return np.array([corners.min(axis=0), corners.max(axis=0)])
