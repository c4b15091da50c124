"""Draws a scene to a PNG file with no display.

Where OpenGL is missing or broken, VTK ends the whole process, so the drawing is done in a child.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from lsys.run.results import replacing
from lsys.turtle.scene import Scene

STARTING_OPENGL, OPENGL_WORKS = "starting OpenGL", "OpenGL works"
_ADVICE = {
    "linux": "install Mesa's software renderer, with 'apt install libosmesa6' on Debian and Ubuntu "
    "or 'dnf install mesa-libOSMesa' on Fedora",
    "win32": "update the graphics driver, or put Mesa's osmesa.dll on the PATH",
}


def write_picture(scene: Scene, path: Path) -> str | None:
    """None if the picture was written; otherwise, why not."""
    shapes = scene.shapes
    if not any(map(len, (shapes.segments, shapes.spheres, shapes.discs, shapes.polygons, shapes.facets, scene.labels))):
        return "the final string draws nothing; a homomorphism can give its modules shapes, as in 'A --> F'"
    with tempfile.TemporaryDirectory() as folder:
        image = Path(folder, "picture.png")
        # -P keeps Python from importing files that lie beside a model.
        command = [sys.executable, "-P", "-m", "lsys.view.renderer", str(image)]
        environment = os.environ | {"PYVISTA_OFF_SCREEN": "true"}
        child = subprocess.run(command, input=pickle.dumps(scene), capture_output=True, env=environment, check=False)
        if image.exists() and child.returncode == 0:
            with replacing(path) as draft:
                draft.write_bytes(image.read_bytes())
            return None
    said, last_words = child.stdout.decode(errors="replace"), child.stderr.decode(errors="replace").strip()
    if (STARTING_OPENGL in said and OPENGL_WORKS not in said) or "libGL" in last_words:
        return f"OpenGL is not available; {_ADVICE.get(sys.platform, 'run this in a desktop session')}"
    return f"the renderer failed: {last_words.splitlines()[-1] if last_words else f'status {child.returncode}'}"
