"""vlab's communication files (`.e`). Each names a program, for which an installed server may stand in."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lsys.errors import Location, Report, error, suggestion
from lsys.io.text_files import Folders, read_source
from lsys.language.preprocess.tokens import Expanded, Fragment, lines_of
from lsys.protocol import registry, server_options
from lsys.protocol.programs import ProgramCommand, Terms
from lsys.protocol.service import Service, maker
from lsys.protocol.vlab_text import CONVERSION, TURTLE, WireLayout

_KEYS = ("executable", "communication type", "following module", "interpreted modules", "verbose")
_CONVERSION = re.compile(r"%[-+ ]?\d*(?:\.(\d+))?l?([efg])")


def read_service(path: Path, folders: Folders, terms: Terms, report: Report) -> Service:
    entries = dict(_entries(path, None, [*_KEYS, *(f"turtle {name}" for name in TURTLE)], report))
    if not entries.get("executable"):
        raise error(str(path), "this file has no 'executable:' line")
    command = entries["executable"]
    program, *arguments = re.finditer(r"\S+", command)
    name, at = PureWindowsPath(program[0]).name.removesuffix(".exe"), command.at(0, program.end())
    server = registry.find(name, at) if name in registry.installed() else None
    if server is None or (server.spec_keys is None and name != program[0]):
        return _program(name, path, entries, terms, report)
    if server.spec_keys is None:
        raise error(at, f"'{name}' cannot be set up from a .e file", f"add to the model: environment {name}: {name}()")
    flags = [index for index, argument in enumerate(arguments) if argument[0] == "-e"]
    files = [argument for index, argument in enumerate(arguments) if index not in flags and index - 1 not in flags]
    if len(files) != 1:
        raise error(command.at(), f"expected the name of one parameter file after '{name}'")
    named_at = command.at(files[0].start(), len(files[0][0]))
    spec = folders.around(path).find(files[0][0], named_at)
    settings = []
    for key, value in _entries(spec, named_at, list(server.spec_keys), report, exact=True):
        if option := server.spec_keys[key]:
            settings.append(server_options.Setting(option, server_options.from_word(value.rstrip("; ")), value.at()))
    make = maker(name, server, server_options.check(server, name, settings, at, folders), terms)
    formats = {"params": [("", "g")] * 255, "position": _CONVERSION.findall(entries.get("turtle position", ""))}
    return Service("", name, at, make, partial(_transmit, formats))


def _program(name: str, path: Path, entries: Mapping[str, Fragment], terms: Terms, report: Report) -> Service:
    from lsys.protocol.vlab_program import VlabProgram

    line = entries["executable"]
    program, *arguments = line.removesuffix("&").split() or [line]
    command = ProgramCommand((program.replace("\\", "/"), *arguments), path.parent.absolute(), line.at(0, len(program)))
    command.warn_if_missing(report, suggestion(name, registry.installed()))
    layout = _layout(entries)
    settings = {
        **{f"turtle {name}": form for name, form in layout.formats.items()},
        "following module": "yes" if layout.following else "no",
        **{key: entries[key] for key in ("interpreted modules", "verbose") if entries.get(key)},
    }
    text = "".join(f"{key}: {value}\n" for key, value in settings.items())
    # The program skips as many characters of a turtle's line as its format has before the first number.
    layout = layout._replace(formats={name: f" {form}" for name, form in layout.formats.items()})
    may_print = not entries.get("communication type", "pipes").startswith("pipes")
    make = partial(VlabProgram, command, text, layout, may_print, terms.limits)
    return Service("", name, command.at, make, refusal=command.refusal(terms, f", or --env {path}"))


def _layout(entries: Mapping[str, Fragment]) -> WireLayout:
    formats = {}
    for name in TURTLE:
        if form := entries.get(f"turtle {name}"):
            rest, count = CONVERSION.subn("", form.replace("%%", ""))
            most = 1 if name in ("line width", "scale factor") else 3
            if "%" in rest or not 1 <= count <= most:
                wanted = "one number" if most == 1 else "one to three numbers"
                raise error(form.at(), f"expected a format for {wanted}", "each is written as %g, %f, %.3f or the like")
            formats[name] = str(form)
    interpreted = set()
    for word in re.finditer(r"[^\s,;]+", entries.get("interpreted modules", "")):
        if not (module := re.fullmatch(r"(all|.)(?:\(([0-6])\))?", word[0])):
            at = entries["interpreted modules"].at(word.start(), len(word[0]))
            raise error(at, "expected a module's letter", "write L, or L(2) for L with two parameters, or all")
        interpreted.add((module[1], int(module[2]) if module[2] else None))
    # vlab's manual says that the following module is sent only on request, but its programs expect it by default.
    return WireLayout(formats, entries.get("following module") != "no", frozenset(interpreted))


def _entries(
    path: Path, asked_at: Location | None, keys: list[str], report: Report, exact: bool = False
) -> Iterator[tuple[str, Fragment]]:
    """The `key: value` lines of a file. vlab's programs ignore a key that is not `exact`, and so must we."""
    text = Expanded([token for line in lines_of(read_source(path, asked_at)) for token in line])
    for line in re.finditer(r"(?m)^[ \t]*([^\s#][^:\n]*?)[ \t]*(?:(:)[ \t]*(.*?))?[ \t]*$", text.text):
        key = line[1] if exact else " ".join(line[1].lower().split())
        if key in keys and line[2]:
            yield key, Fragment.of(text, *line.span(3))
        else:
            report.warn(
                text.locate(*line.span(1)), "this line is not understood, and is ignored", suggestion(key, keys)
            )


@np.errstate(all="ignore")
def _transmit(formats: Mapping[str, list[tuple[str, str]]], column: str, values: NDArray[Any]) -> NDArray[Any]:
    """vlab sends 32-bit numbers as text. The digits lost on the way decide near ties, so they are lost here too."""
    sent = values.astype(np.float32).astype(np.float64)
    for numbers, (digits, style) in zip(sent.T, formats[column], strict=False):
        places = np.full(len(numbers), min(int(digits or 6), 30), np.float64)
        if style != "f":
            places -= np.floor(np.log10(np.abs(numbers))) + (style == "g")
        rounded = np.rint(numbers * 10**places) / 10**places
        np.copyto(numbers, rounded, where=np.isfinite(rounded))
    return sent.astype(np.float32).astype(np.float64)
