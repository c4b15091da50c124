"""Finds out whether a window can be opened. VTK would end the process, or draw where nobody sees, so a child tries."""

from __future__ import annotations

import os
import subprocess
import sys
import threading

from lsys.errors import Error

_ADVICE = "'lsys render MODEL -o FILE' makes pictures, films and a page that you can rotate, with no display"
_SECONDS, _WORKS = 60, "the window opens"


class DisplayProbe:
    """Close it once the real window is open: a bare X server resets when its last client leaves."""

    def __init__(self) -> None:
        if sys.platform not in ("win32", "darwin") and not os.environ.get("DISPLAY"):
            raise Error(f"there is no display for the viewer (DISPLAY is not set); {_ADVICE}")
        command, pipe = [sys.executable, "-P", __file__], subprocess.PIPE
        self._child = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, text=True)

    def confirm(self) -> None:
        """Wait for the child's word."""
        (timer := threading.Timer(_SECONDS, self._child.kill)).start()
        try:
            works = any(line.strip() == _WORKS for line in self._child.stdout or ())
        finally:
            timer.cancel()
        if not works:
            where = f" '{os.environ['DISPLAY']}'" if "DISPLAY" in os.environ else ""
            raise Error(f"the viewer cannot open an OpenGL window on the display{where}; {_ADVICE}")

    def close(self) -> None:
        with self._child:
            self._child.kill()


def _try_a_window() -> None:
    import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
    from vtkmodules.vtkRenderingCore import vtkRenderWindow

    window = vtkRenderWindow()
    window.SetShowWindow(False)
    window.Render()
    if window.GetClassName() not in ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow", "vtkRenderWindow"):
        print(_WORKS, flush=True)
        sys.stdin.read()


if __name__ == "__main__":
    _try_a_window()
