"""`lsys.render`."""

from __future__ import annotations

from os import PathLike
from pathlib import Path

from lsys.language.diagnostics import Error, UsageError
from lsys.run.run import Run


def render(run: Run, path: str | PathLike[str]) -> None:
    """Draw a run's current string to a PNG file, as `lsys run` does. It needs OpenGL, but no display."""
    from lsys.view.picture import write_picture

    if not isinstance(run, Run):
        raise UsageError(f"render takes a Run, not a {type(run).__name__}")
    if Path(path).suffix.lower() != ".png":
        raise UsageError(f"cannot draw to '{path}': the name must end in .png")
    if reason := write_picture(run.scene(), Path(path)):
        raise Error(f"no picture was drawn: {reason}")
