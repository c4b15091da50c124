"""Reads vlab's communication files (`.e`). Such a file names a program, for which an installed server may stand in."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path, PureWindowsPath

from lsys.errors import Location, Report, error, suggestion
from lsys.io.text_files import Folders, read_source
from lsys.language.preprocess.tokens import Fragment, PreprocessedText, tokenize_lines
from lsys.protocol import registry, server_options
from lsys.protocol.programs import ProcessPolicy, ProgramCommand
from lsys.protocol.server_options import Setting
from lsys.protocol.service import Service, server_factory
from lsys.protocol.vlab_rounding import TextRounding
from lsys.protocol.vlab_text import CONVERSION, TURTLE_VALUES, TURTLE_VECTORS, InterpretedModule, WireLayout

_Entries = Mapping[str, Fragment]  # the values of a `.e` file, by key

_KEYS = (
    "executable",
    "communication type",
    "following module",
    "interpreted modules",
    "verbose",
    *(f"turtle {name}" for name in TURTLE_VALUES),
)
_PRECISION_OPTION = "single_precision"  # makes a server calculate in 32 bits, as vlab's programs do
# A line that is not blank and not a comment. If the line has no colon, then its value is None.
_ENTRY = re.compile(r"(?m)^[ \t]*(?P<key>[^\s#][^:\n]*?)[ \t]*(?::[ \t]*(?P<value>.*?))?[ \t]*$")
_INTERPRETED_MODULE = re.compile(r"(?P<symbol>all|.)(?:\((?P<arity>[0-6])\))?")


def read_service(path: Path, folders: Folders, terms: ProcessPolicy, report: Report) -> Service:
    """The service that a `.e` file describes: an installed server if one stands in, or else the program itself."""
    entries = dict(_read_entries(path, _KEYS, report))
    executable = entries.get("executable")
    if not executable:
        raise error(str(path), "this file has no 'executable:' line")
    program, *arguments = re.finditer(r"\S+", executable)
    name = PureWindowsPath(program.group()).name.removesuffix(".exe")  # a Windows path allows both kinds of slash
    at = executable.at(length=program.end())

    if name not in registry.installed():
        return _program_service(name, path, entries, terms, report)
    server_class = registry.load_server_class(name, at)
    if server_class.spec_keys is None:
        # This server stands in for no vlab program. A path, such as `./light`, means a program of the same name.
        if name != program.group():
            return _program_service(name, path, entries, terms, report)
        raise error(at, f"'{name}' cannot be set up from a .e file", f"add to the model: environment {name}: {name}()")

    file_word = _parameter_file_word(arguments, executable, name)
    file_at = executable.at(start=file_word.start(), length=len(file_word.group()))
    parameter_file = folders.around(path).find(file_word.group(), file_at)
    settings = _read_parameter_file(parameter_file, file_at, server_class.spec_keys, report)
    if server_options.has_option(server_class, _PRECISION_OPTION):
        settings.append(Setting(name=_PRECISION_OPTION, value=server_options.evaluate_word("on"), at=at))
    options = server_options.tested_arguments(server_class, name, settings, at, folders)
    make = server_factory(name, server_class, options, terms)
    rounding = TextRounding(position_format=entries.get("turtle position", ""))
    return Service(name="", label=name, at=at, make=make, transmit=rounding.transmit)


def _read_entries(
    path: Path, keys: Sequence[str], report: Report, *, asked_at: Location | None = None, exact_keys: bool = False
) -> Iterator[tuple[str, Fragment]]:
    """The key and the value of each `key: value` line of a file. Any other line gives a warning.

    With `exact_keys`, a key in another case or spacing is ignored, as vlab's programs ignore it in a parameter file.
    """
    tokens = [token for line in tokenize_lines(read_source(path, asked_at)) for token in line]
    file = PreprocessedText(tokens)
    for entry in _ENTRY.finditer(file.text):
        key = entry["key"]
        if not exact_keys:
            key = " ".join(key.lower().split())
        if key in keys and entry["value"] is not None:
            yield key, Fragment.of(file, *entry.span("value"))
        else:
            at = file.locate(*entry.span("key"))
            report.warn(at, "this line is not understood, and is ignored", suggestion(key, keys))


# An installed server that stands in for the program.


def _parameter_file_word(arguments: Sequence[re.Match[str]], executable: Fragment, name: str) -> re.Match[str]:
    """The one argument of the program that is not part of a `-e FILE`."""
    others = []
    previous = ""
    for argument in arguments:
        if argument.group() != "-e" and previous != "-e":
            others.append(argument)
        previous = argument.group()
    if len(others) != 1:
        raise error(executable.at(), f"expected the name of one parameter file after '{name}'")
    return others[0]


def _read_parameter_file(
    path: Path, asked_at: Location, spec_keys: Mapping[str, str | None], report: Report
) -> list[Setting]:
    """The server's options that a program's parameter file sets."""
    settings = []
    for key, text in _read_entries(path, list(spec_keys), report, asked_at=asked_at, exact_keys=True):
        option = spec_keys[key]
        if option:
            value = server_options.evaluate_word(text.rstrip("; "))
            settings.append(Setting(name=option, value=value, at=text.at()))
    return settings


# The program itself.


def _program_service(name: str, path: Path, entries: _Entries, terms: ProcessPolicy, report: Report) -> Service:
    """The service that runs the `.e` file's program."""
    from lsys.protocol.vlab_program import VlabProgram  # an installed server needs no code for child processes

    command = _read_command(entries["executable"], folder=path.parent.absolute())
    command.warn_if_missing(report, hint=suggestion(name, registry.installed()))
    layout = _read_layout(entries)
    # The program skips as many characters of a turtle line as its format has before the first number. The program's
    # copy of the format starts with the space after the colon, so the lines must start with a space too.
    sent_formats = {value: f" {line_format}" for value, line_format in layout.turtle_formats.items()}
    make = partial(
        VlabProgram,
        command,
        settings=_settings_for_program(layout, entries),
        layout=layout._replace(turtle_formats=sent_formats),
        may_print=not entries.get("communication type", "pipes").startswith("pipes"),
        limits=terms.limits,
    )
    refusal = command.refusal(terms, other_way=f", or --env {path}")
    return Service(name="", label=name, at=command.at, make=make, refusal=refusal)


def _read_command(executable: Fragment, folder: Path) -> ProgramCommand:
    """The command of the `executable:` line, without a final `&`."""
    words = executable.removesuffix("&").split() or [executable]
    program, *arguments = words
    at = executable.at(length=len(program))
    return ProgramCommand((program.replace("\\", "/"), *arguments), folder, at)


def _settings_for_program(layout: WireLayout, entries: _Entries) -> str:
    """The lines of the `.e` file that the program is given."""
    lines = [f"turtle {name}: {line_format}\n" for name, line_format in layout.turtle_formats.items()]
    lines.append("following module: yes\n" if layout.sends_following else "following module: no\n")
    for key in ("interpreted modules", "verbose"):
        if entries.get(key):
            lines.append(f"{key}: {entries[key]}\n")
    return "".join(lines)


def _read_layout(entries: _Entries) -> WireLayout:
    turtle_formats = {}
    for name in TURTLE_VALUES:
        line_format = entries.get(f"turtle {name}")
        if line_format:
            _check_turtle_format(line_format, is_vector=name in TURTLE_VECTORS)
            turtle_formats[name] = str(line_format)
    return WireLayout(
        turtle_formats=turtle_formats,
        # vlab's manual says that the following module is sent only on request, but its programs expect it by default.
        sends_following=entries.get("following module") != "no",
        interpreted=_read_interpreted_modules(entries.get("interpreted modules")),
    )


def _check_turtle_format(line_format: Fragment, *, is_vector: bool) -> None:
    """Raise an error unless a printf format takes only numbers, and no more of them than the turtle's value has."""
    other_text, number_count = CONVERSION.subn("", line_format.replace("%%", ""))
    most_numbers = 3 if is_vector else 1
    if "%" in other_text or not 1 <= number_count <= most_numbers:
        wanted = "one to three numbers" if is_vector else "one number"
        raise error(line_format.at(), f"expected a format for {wanted}", "each is written as %g, %f, %.3f or the like")


def _read_interpreted_modules(listed: Fragment | None) -> frozenset[InterpretedModule]:
    if listed is None:
        return frozenset()
    modules = set()
    for word in re.finditer(r"[^\s,;]+", listed):
        match = _INTERPRETED_MODULE.fullmatch(word.group())
        if not match:
            at = listed.at(start=word.start(), length=len(word.group()))
            raise error(at, "expected a module's letter", "write L, or L(2) for L with two parameters, or all")
        arity = int(match["arity"]) if match["arity"] else None
        modules.add(InterpretedModule(symbol=match["symbol"], arity=arity))
    return frozenset(modules)
