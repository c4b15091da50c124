"""From a model's files to a `Model`."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from lsys.errors import ModelError, Report, Source, error, suggestion
from lsys.io.text_files import Folders, noting_files, read_source, source_from_text
from lsys.language.grammar import parser
from lsys.language.grammar.dialects import reject_other_dialects
from lsys.language.lint import production_warnings
from lsys.language.preprocess.preprocessor import VARIED, Preprocessor
from lsys.language.program import Program
from lsys.language.semantics import resolver
from lsys.language.syntax import Name, Setup
from lsys.limits import Limits, building_trees
from lsys.protocol.programs import Terms
from lsys.run import catalogue, companions
from lsys.run.companions import Companions
from lsys.run.model import Hints, Model
from lsys.run.recipe import Recipe
from lsys.turtle.formats.view_file import PaletteFile, View, read_view

if TYPE_CHECKING:
    from lsys.protocol.service import Service

TEXT_NAME = "<model>"
_Path = str | PathLike[str]


def load(
    path: _Path,
    defines: Mapping[str, float | str] | None = None,
    *,
    view: _Path | None = None,
    env: _Path | None = None,
    palette: _Path | None = None,
    data: Mapping[str, _Path | Iterable[_Path]] | None = None,
    limits: Mapping[str, float | str] | None = None,
    allow_folders: Iterable[_Path] = (),
    allow_programs: bool = False,
    isolate: bool = False,
) -> Model:
    """Read a model from a `.l` file, or a shipped example by its name.

    `defines` override `#define` lines. `view` is a `.v` file, `env` a `.e` file and `palette` a `.map` or `.mat`;
    without them, those that belong with the model are found. `data` gives other files or folders for its `data`
    lines. `limits` changes the bounds on memory and work. The model may use files under its own folder and under
    `allow_folders`. Its runs may start the program that `env` names, and others only with `allow_programs`.
    `isolate` puts each installed server in a process of its own.
    """
    file, report, contents = catalogue.locate(path), Report(), dict[Path, bytes | None]()
    with noting_files(contents):
        source, folders = read_source(file), Folders(file.parent, tuple(map(Path, allow_folders)))
    files = companions.complete(_given(view, env, palette, data or {}), file, folders, report)
    terms = Terms(Limits.read(limits or {}), allow_programs, isolate)
    return build(Recipe(source, file, files, folders, dict(defines or {}), terms, contents), report)


def parse(
    text: str,
    defines: Mapping[str, float | str] | None = None,
    *,
    view: _Path | None = None,
    env: _Path | None = None,
    palette: _Path | None = None,
    data: Mapping[str, _Path | Iterable[_Path]] | None = None,
    limits: Mapping[str, float | str] | None = None,
    allow_folders: Iterable[_Path] = (),
    allow_programs: bool = False,
    isolate: bool = False,
) -> Model:
    """As `load`, from the text of a model. Its folder is the current one, in which no other file is sought."""
    source, folders = source_from_text(text, TEXT_NAME), Folders(Path(), tuple(map(Path, allow_folders)))
    terms = Terms(Limits.read(limits or {}), allow_programs, isolate)
    return build(
        Recipe(source, None, _given(view, env, palette, data or {}), folders, dict(defines or {}), terms, {}), Report()
    )


def _given(
    view: _Path | None, env: _Path | None, palette: _Path | None, data: Mapping[str, _Path | Iterable[_Path]]
) -> Companions:
    return Companions(
        None if view is None else Path(view),
        () if palette is None else (PaletteFile.named(Path(palette)),),
        None if env is None else Path(env),
        env_is_named=env is not None,
        data={
            name: [Path(one)] if isinstance(one, str | PathLike) else list(map(Path, one)) for name, one in data.items()
        },
    )


def build(recipe: Recipe, report: Report) -> Model:
    source, _, files, folders, defines, terms, *_ = recipe
    limits, contents, varied = terms.limits, dict(recipe.contents), {name: VARIED + name for name in recipe.varied}
    with building_trees(), _recognising_dialects(source), noting_files(contents):
        view, mentioned = _view(files, folders, defines, limits, report)
        if mentioned & varied.keys():
            raise error(source.name, "the view file needs a macro whose value is not known until the run")
        preprocessor = Preprocessor({**defines, **varied}, folders, limits, report, _function_numbers(view))
        text = preprocessor.expand(source, folders.home)
        mentioned |= preprocessor.settable
        for name in sorted(defines.keys() - mentioned):
            hint = suggestion(name, mentioned) or f"it defines: {', '.join(preprocessor.macro_names) or 'nothing'}"
            raise error(source.name, f"the model does not use the name '{name}', so it cannot be set", hint)
        file = parser.parse(text, limits, report)
        services = _services(file.environments.values(), files, folders, terms, report)
        data = None
        if file.data or files.data:
            from lsys.language.semantics.data_arrays import read_data

            data = read_data(file.data, files.data, folders, limits, report)
        named = list(varied.values()), data.arrays if data else {}
        surroundings = resolver.Surroundings(preprocessor.macro_names, view.graphs, view.curves, *named)
        program = resolver.resolve(file, surroundings, limits, report)
        if varied and text.text.count(VARIED) != sum(map(_is_varied, program.nodes())):
            raise error(source.name, "a macro whose value is not known until the run is used outside an expression")
        report.warnings += production_warnings.find(program, has_server=bool(services))
        hints = _hints(preprocessor, program, data.labels if data else {}, report)
        report.raise_errors()
    return Model(program, view, services, recipe._replace(contents=contents), report.warnings, hints)


def _is_varied(node: object) -> bool:
    return isinstance(node, Name) and node.name.startswith(VARIED)


def _hints(preprocessor: Preprocessor, program: Program, labels: Mapping[str, Sequence[str]], report: Report) -> Hints:
    known = {kind.name for kind in program.alphabet}
    for name in preprocessor.followed:
        if name.text not in known:
            report.warn(name.at, f"the model has no module '{name.text}' to follow", suggestion(name.text, known))
    followed = tuple(name.text for name in preprocessor.followed if name.text in known)
    if not program.plots:
        return Hints(preprocessor.numbers, followed, (), labels)
    from lsys.run.plot_declarations import read_plots

    return Hints(preprocessor.numbers, followed, read_plots(program, report, labels), labels)


@contextmanager
def _recognising_dialects(source: Source) -> Iterator[None]:
    try:
        yield
    except ModelError:
        reject_other_dialects(source)
        raise


def _view(
    files: Companions, folders: Folders, defines: Mapping[str, float | str], limits: Limits, report: Report
) -> tuple[View, set[str]]:
    """The view, and the names that its file mentions."""
    folders = folders.around(files.view) if files.view else folders
    preprocessor = Preprocessor(defines, folders, limits, report)
    text = preprocessor.expand(read_source(files.view), folders.home) if files.view else None
    return read_view(text, files.palettes, folders, report), preprocessor.settable


def _function_numbers(view: View) -> dict[str, int]:
    """The macros by which a model can name the functions of its view file."""
    return {
        graph.name: number
        for number, graph in enumerate(view.graphs, 1)
        if view.names_graphs and re.fullmatch(r"[A-Za-z_]\w*", graph.name, re.ASCII)
    }


def _services(
    declarations: Iterable[Setup], files: Companions, folders: Folders, terms: Terms, report: Report
) -> list[Service]:
    services = []
    if files.env is not None:
        from lsys.protocol.vlab_file import read_service

        with report.recovering():
            for_file = terms._replace(allow_programs=terms.allow_programs or files.env_is_named)
            services.append(read_service(files.env, folders, for_file, report))
    for declaration in declarations:
        from lsys.protocol.service import declared

        with report.recovering():
            services.append(declared(declaration, folders, terms, report))
    return services
