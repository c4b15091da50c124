"""Finds out whether a window can be opened. VTK would end the process, or draw where nobody sees, so a child tries."""

from __future__ import annotations

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from lsys.language.diagnostics import Error

_ADVICE = "'lsys render MODEL -o FILE' makes pictures, films and a page that you can rotate, with no display"
_SECONDS = 60


@contextmanager
def checking_display() -> Iterator[None]:
    """The child works while the block does."""
    if sys.platform not in ("win32", "darwin") and not os.environ.get("DISPLAY"):
        raise Error(f"there is no display for the viewer (DISPLAY is not set); {_ADVICE}")
    command, quiet = [sys.executable, "-P", __file__], subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as child:
        try:
            yield
            works = child.wait(_SECONDS) == 0
        except subprocess.TimeoutExpired:
            works = False
        finally:
            child.kill()
    if not works:
        where = f" '{os.environ['DISPLAY']}'" if "DISPLAY" in os.environ else ""
        raise Error(f"the viewer cannot open an OpenGL window on the display{where}; {_ADVICE}")


def _opens() -> bool:
    import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
    from vtkmodules.vtkRenderingCore import vtkRenderWindow

    window = vtkRenderWindow()
    window.SetShowWindow(False)
    window.Render()
    return window.GetClassName() not in ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow", "vtkRenderWindow")


if __name__ == "__main__":
    sys.exit(not _opens())
