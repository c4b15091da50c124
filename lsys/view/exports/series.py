"""Writes a ParaView time series: a `.pvd` that lists a `.vtp` for each step."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from lsys.engine.module_string import ModuleString
from lsys.io.leftovers import folder_of_drafts
from lsys.io.output import prepare_folder, replacing
from lsys.turtle.scene import Scene, pieces_of
from lsys.view.exports.exported_scene import ExportedScene, nothing_drawn_error
from lsys.view.exports.markup import escape_markup, replace_unprintable
from lsys.view.exports.vtp import write_polydata


def write_pvd_of_one_frame(exported: ExportedScene, path: Path) -> None:
    step = 0
    write_pvd([(step, exported.scene, exported.string)], path)


def write_pvd(frames: Iterable[tuple[int, Scene, ModuleString]], path: Path, times: Sequence[float] = ()) -> None:
    """Write a `.pvd` and the folder of its steps. Without `times`, a frame's time is its step.

    No file is replaced until every frame is written, so a run that fails leaves an earlier series as it was.
    """
    folder = path.with_name(f"{replace_unprintable(path.stem)}-steps")
    file_names: dict[int, str] = {}  # by step
    has_shapes = False
    with replacing(path) as draft, folder_of_drafts(path) as draft_folder:
        for step, scene, string in frames:
            file_names[step] = f"{step:05}.vtp"
            pieces = pieces_of(scene)
            if pieces:
                has_shapes = True
            with (draft_folder / file_names[step]).open("wb") as file:
                write_polydata(file, ExportedScene(scene, string), pieces)
        if not has_shapes:
            raise nothing_drawn_error(path)
        name_by_time = dict(zip(times or file_names, file_names.values(), strict=True))
        draft.write_bytes(_collection_xml(folder.name, name_by_time).encode())
        prepare_folder(folder)
        for name in file_names.values():
            with replacing(folder / name) as frame_draft:
                (draft_folder / name).replace(frame_draft)


def _collection_xml(folder_name: str, name_by_time: Mapping[float, str]) -> str:
    """The text of the `.pvd`."""
    lines = ['<?xml version="1.0"?>', '<VTKFile type="Collection" version="1.0">', "<Collection>"]
    for time, name in name_by_time.items():
        lines.append(f'<DataSet timestep="{time:.15g}" file="{escape_markup(folder_name)}/{name}"/>')
    lines += ["</Collection>", "</VTKFile>"]
    return "\n".join(lines) + "\n"
