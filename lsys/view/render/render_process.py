"""The child process that draws frames. Where OpenGL is missing or broken, VTK ends the whole process."""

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

if TYPE_CHECKING:
    from lsys.view.framing import Shot

STARTING_OPENGL, OPENGL_WORKS = "starting OpenGL", "OpenGL works"
_ADVICE = {
    "linux": "install Mesa's software renderer, with 'apt install libosmesa6' on Debian and Ubuntu "
    "or 'dnf install mesa-libOSMesa' on Fedora",
    "win32": "update the graphics driver, or put Mesa's osmesa.dll on the PATH",
}


class DrawingError(Error):
    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.reason = reason

    def __str__(self) -> str:
        return f"no picture was drawn: {self.reason}"


@contextmanager
def child_process(command: list[str], **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    """A process with a pipe to its standard input. It does not outlive the block."""
    child = subprocess.Popen(command, stdin=subprocess.PIPE, **options)
    try:
        yield child
    finally:
        child.kill()
        child.wait()
        for pipe in filter(None, (child.stdin, child.stdout)):
            with suppress(OSError):
                pipe.close()


def text_of(log: IO[bytes]) -> str:
    log.seek(0)
    return log.read().decode(errors="replace").strip()


class RenderProcess:
    def __init__(self, child: subprocess.Popen[bytes], log: IO[bytes]) -> None:
        self._child, self._log = child, log

    def check(self) -> None:
        """Fail now if the child has, without waiting for it to start."""
        if self._child.poll() is not None:
            raise self._failure()

    def draw(self, shot: Shot) -> NDArray[np.uint8]:
        """Rows from the top, columns, and RGB."""
        assert self._child.stdin
        assert self._child.stdout
        try:
            pickle.dump(shot, self._child.stdin, pickle.HIGHEST_PROTOCOL)
            self._child.stdin.flush()
        except OSError:
            raise self._failure() from None
        columns, rows = shot.camera.size
        pixels = self._child.stdout.read(rows * columns * 3)
        if len(pixels) < rows * columns * 3:
            raise self._failure()
        return np.frombuffer(pixels, np.uint8).reshape(rows, columns, 3)

    def _failure(self) -> DrawingError:
        status, said = self._child.wait(), text_of(self._log)
        before, works, after = said.partition(OPENGL_WORKS)
        if not works and (STARTING_OPENGL in before or "libGL" in before):
            advice = _ADVICE.get(sys.platform, "run this in a desktop session")
            return DrawingError(f"OpenGL is not available; {advice}")
        last_words = (after if works else before).splitlines()
        return DrawingError(f"the renderer failed: {last_words[-1] if last_words else f'status {status}'}")


@contextmanager
def painting() -> Iterator[RenderProcess]:
    """The child starts up while the caller goes on."""
    command = [
        sys.executable,
        "-P",
        "-m",
        "lsys.view.render.vtk_renderer",
    ]  # -P: import no files that lie beside a model
    environment = os.environ | {"PYVISTA_OFF_SCREEN": "true"}
    with (
        tempfile.TemporaryFile() as log,
        child_process(command, stdout=subprocess.PIPE, stderr=log, env=environment) as child,
    ):
        yield RenderProcess(child, log)
