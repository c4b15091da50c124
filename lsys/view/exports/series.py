"""A ParaView time series: a `.pvd` that lists a `.vtp` for each step."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable
from pathlib import Path

from lsys.engine.module_string import ModuleString
from lsys.io.output import prepare_folder, replacing
from lsys.turtle.scene import Scene
from lsys.turtle.scene_mesh import pieces_of
from lsys.view.exports.exported_scene import Subject, nothing_drawn
from lsys.view.exports.text_arrays import escaped, printable
from lsys.view.exports.vtp import write_pieces


def write(subject: Subject, path: Path) -> None:
    write_frames([(0, subject.scene, subject.string)], path)


def write_frames(frames: Iterable[tuple[int, Scene, ModuleString]], path: Path) -> None:
    """Nothing is replaced until every frame is written, so a run that fails leaves an earlier series as it was."""
    folder = path.with_name(f"{printable(path.stem)}-steps")
    names: dict[int, str] = {}
    with replacing(path) as draft, tempfile.TemporaryDirectory(prefix=".steps-", dir=path.parent) as drafts:
        has_shapes = False
        for step, scene, string in frames:
            names[step], pieces = f"{step:05}.vtp", pieces_of(scene)
            has_shapes |= bool(pieces)
            with Path(drafts, names[step]).open("wb") as file:
                write_pieces(file, Subject(scene, string), pieces)
        if not has_shapes:
            raise nothing_drawn(path)
        sets = "".join(f'<DataSet timestep="{s}" file="{escaped(folder.name)}/{name}"/>\n' for s, name in names.items())
        head = '<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0">\n<Collection>\n'
        draft.write_bytes(f"{head}{sets}</Collection>\n</VTKFile>\n".encode())
        prepare_folder(folder)
        for name in names.values():
            with replacing(folder / name) as frame:
                Path(drafts, name).replace(frame)
