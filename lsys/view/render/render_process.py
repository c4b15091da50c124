"""Starts and talks to the child process that draws frames, whose code is in `vtk_renderer`.

Frames are drawn in a child because VTK ends the whole process where OpenGL is missing or broken.
"""

from __future__ import annotations

import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Error

if TYPE_CHECKING:  # the command line imports this module at start-up, and `framing` would bring in the turtle
    from lsys.view.framing import Shot

# The child writes these lines to its log, so that the parent can tell where a crash happened.
STARTING_OPENGL = "starting OpenGL"
OPENGL_WORKS = "OpenGL works"

_ADVICE_BY_PLATFORM = {
    "linux": "install Mesa's software renderer, with 'apt install libosmesa6' on Debian and Ubuntu "
    "or 'dnf install mesa-libOSMesa' on Fedora",
    "win32": "update the graphics driver, or put Mesa's osmesa.dll on the PATH",
}
_BYTES_PER_PIXEL = 3


class DrawingError(Error):
    """No picture could be drawn, for this `reason`."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"no picture was drawn: {self.reason}"


@contextmanager
def child_process(command: list[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """Start a process with a pipe to its standard input, and end the process when the block ends."""
    child = subprocess.Popen(command, stdin=subprocess.PIPE, **options)
    try:
        yield child
    finally:
        child.kill()
        child.wait()
        for pipe in (child.stdin, child.stdout):
            if pipe:
                with suppress(OSError):  # closing sends any buffered bytes, which nobody now reads
                    pipe.close()


def read_log(log: IO[bytes]) -> str:
    """All the text that a child has written to its log file."""
    log.seek(0)
    return log.read().decode(errors="replace").strip()


class RenderProcess:
    """The parent's end of a running child that draws frames. `log` is the child's standard error."""

    def __init__(self, child: subprocess.Popen[bytes], log: IO[bytes]) -> None:
        self._child = child
        self._log = log

    def check_running(self) -> None:
        """Raise a DrawingError if the child has ended. This does not wait for the child to finish starting."""
        if self._child.poll() is not None:
            raise self._explain_exit()

    def draw(self, shot: Shot) -> NDArray[np.uint8]:
        """Draw one frame. The result has the shape (rows from the top, columns, RGB)."""
        assert self._child.stdin
        assert self._child.stdout
        try:
            pickle.dump(shot, self._child.stdin, pickle.HIGHEST_PROTOCOL)
            self._child.stdin.flush()
        except OSError:
            raise self._explain_exit() from None
        columns, rows = shot.camera.size
        byte_count = rows * columns * _BYTES_PER_PIXEL
        pixels = self._child.stdout.read(byte_count)
        if len(pixels) < byte_count:
            raise self._explain_exit()
        return np.frombuffer(pixels, np.uint8).reshape(rows, columns, _BYTES_PER_PIXEL)

    def _explain_exit(self) -> DrawingError:
        """Wait for the child to end, and make an error from its log."""
        status = self._child.wait()
        log = read_log(self._log)
        if OPENGL_WORKS in log:
            _, _, log = log.partition(OPENGL_WORKS)
        elif STARTING_OPENGL in log or "libGL" in log:
            advice = _ADVICE_BY_PLATFORM.get(sys.platform, "run this in a desktop session")
            return DrawingError(f"OpenGL is not available; {advice}")
        lines = log.splitlines()
        reason = lines[-1] if lines else f"status {status}"
        return DrawingError(f"the renderer failed: {reason}")


@contextmanager
def start_render_process() -> Iterator[RenderProcess]:
    """Start the child that draws frames, for the length of the block. The child starts up while the caller goes on."""
    # With -P, Python imports no files from the current folder, where they could lie beside a model.
    command = [sys.executable, "-P", "-m", "lsys.view.render.vtk_renderer"]
    environment = os.environ | {"PYVISTA_OFF_SCREEN": "true"}
    with (
        tempfile.TemporaryFile() as log,
        child_process(command, stdout=subprocess.PIPE, stderr=log, env=environment) as child,
    ):
        yield RenderProcess(child, log)
