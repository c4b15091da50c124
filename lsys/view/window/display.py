"""Finds out whether a window can be opened, by running this file as a child process that tries to open one.

In the viewer's own process, VTK would end the process or draw where nobody can see.
"""

from __future__ import annotations

import os
import subprocess
import sys
import threading

from lsys.errors import Error

_ADVICE = "'lsys render MODEL -o FILE' makes pictures, films and a page that you can rotate, with no display"
_TIMEOUT_SECONDS = 60
_SUCCESS_LINE = "the window opens"
# VTK falls back to these classes when it cannot reach a display.
_OFF_SCREEN_WINDOWS = ("vtkEGLRenderWindow", "vtkOSOpenGLRenderWindow", "vtkRenderWindow")


class DisplayProbe:
    """A child process that opens a hidden window, while the caller goes on.

    Close the probe only once the real window is open, as a bare X server resets when its last client leaves.
    """

    def __init__(self) -> None:
        uses_x11 = sys.platform not in ("win32", "darwin")
        if uses_x11 and not os.environ.get("DISPLAY"):
            raise Error(f"there is no display for the viewer (DISPLAY is not set); {_ADVICE}")
        self._child = subprocess.Popen(
            [sys.executable, "-P", __file__],  # with -P, the modules beside this file cannot hide others
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        )

    def confirm(self) -> None:
        """Wait for the child's answer, and raise an Error unless its window has opened."""
        timeout = threading.Timer(_TIMEOUT_SECONDS, self._child.kill)
        timeout.start()
        try:
            has_opened = any(line.strip() == _SUCCESS_LINE for line in self._child.stdout or ())
        finally:
            timeout.cancel()
        if not has_opened:
            name = f" '{os.environ['DISPLAY']}'" if "DISPLAY" in os.environ else ""
            raise Error(f"the viewer cannot open an OpenGL window on the display{name}; {_ADVICE}")

    def close(self) -> None:
        with self._child:  # closes the pipes, and waits
            self._child.kill()


def _try_a_window() -> None:
    """In the child: open a hidden window, report success, and keep the window until the parent has finished."""
    # Only the child imports VTK here, as the parent must start the child first. The first import provides OpenGL.
    import vtkmodules.vtkRenderingOpenGL2  # noqa: F401
    from vtkmodules.vtkRenderingCore import vtkRenderWindow

    window = vtkRenderWindow()
    window.SetShowWindow(False)
    window.Render()
    if window.GetClassName() not in _OFF_SCREEN_WINDOWS:
        print(_SUCCESS_LINE, flush=True)
        sys.stdin.read()


if __name__ == "__main__":
    _try_a_window()
