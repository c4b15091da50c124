"""Checks a server's options against the annotations of its `__init__`."""

from __future__ import annotations

import inspect
import types
import typing
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Literal, NamedTuple

from lsys.errors import Location, error, suggestion
from lsys.io.text_files import Folders
from lsys.language import syntax as tree
from lsys.language.builtins import constant
from lsys.protocol.environment import Environment
from lsys.protocol.server_errors import blaming

_TRUTHS = {"true": 1.0, "on": 1.0, "yes": 1.0, "false": 0.0, "off": 0.0, "no": 0.0}
_DESCRIPTIONS = {
    float: "a number",
    int: "a whole number",
    bool: "on or off",
    str: "text in double quotes",
    Path: "a file's name in double quotes",
}


class Setting(NamedTuple):
    name: str
    value: object  # a float, a str, or a tuple of these
    at: Location


def evaluate(value: tree.OptionValue) -> object:
    if isinstance(value, list):
        return tuple(map(evaluate, value))
    if isinstance(value, tree.Text):
        return value.value
    if isinstance(value, tree.Name) and value.name in _TRUTHS:
        return _TRUTHS[value.name]
    return constant(value)


def from_word(word: str) -> object:
    """A value as vlab's parameter files spell it."""
    try:
        return _TRUTHS[word.lower()] if word.lower() in _TRUTHS else float(word)
    except ValueError:
        return word


def check(
    server: type[Environment], name: str, settings: Sequence[Setting], at: Location, folders: Folders
) -> Mapping[str, Any]:
    """The keyword arguments for `server`, which has been seen to accept them."""
    options = arguments(server, name, settings, at, folders)
    with blaming(at, name):
        server(**options)
    return options


def arguments(
    server: type[Environment], name: str, settings: Sequence[Setting], at: Location, folders: Folders | None
) -> Mapping[str, Any]:
    """The settings as the types that `server` wants. Without `folders`, files are taken as they are named."""
    parameters = inspect.signature(server, eval_str=True).parameters
    options = {}
    for setting in settings:
        if setting.name not in parameters:
            hint = suggestion(setting.name, parameters) or f"its options: {', '.join(parameters) or 'none'}"
            raise error(setting.at, f"'{name}' has no option '{setting.name}'", hint)
        wanted = parameters[setting.name].annotation
        find: Callable[[str], Path] = partial(folders.find, asked_at=setting.at) if folders else Path
        try:
            options[setting.name] = _convert(setting.value, wanted, find)
        except TypeError:
            raise error(setting.at, f"option '{setting.name}' must be {_describe(wanted)}") from None
    for parameter in parameters.values():
        required = parameter.default is parameter.empty and parameter.kind not in (
            parameter.VAR_KEYWORD,
            parameter.VAR_POSITIONAL,
        )
        if required and parameter.name not in options:
            raise error(at, f"'{name}' needs the option '{parameter.name}'")
    return options


def summary(server: type[Environment]) -> list[str]:
    """A line for each option, with its default as a model would write it."""
    lines = []
    for name, parameter in inspect.signature(server, eval_str=True).parameters.items():
        default = "" if parameter.default in (None, (), parameter.empty) else f" = {_spelling(parameter.default)}"
        lines.append(f"{name + default:32}  {_describe(parameter.annotation)}")
    return lines


def _spelling(value: object) -> str:
    if isinstance(value, tuple):
        return _spelling(value[0]) if len(value) == 1 else f"({', '.join(map(_spelling, value))})"
    if isinstance(value, bool):
        return "on" if value else "off"
    return f'"{value}"' if isinstance(value, str) else str(value).removesuffix(".0")


def _convert(value: Any, wanted: Any, find: Callable[[str], Path]) -> Any:
    """Raises TypeError if the value does not fit."""
    kind, parts = typing.get_origin(wanted), typing.get_args(wanted)
    if wanted in (inspect.Parameter.empty, Any) or (kind is Literal and value in parts):
        return value
    if kind in (typing.Union, types.UnionType):
        for part in parts:
            try:
                return _convert(value, part, find)
            except TypeError:
                continue
    elif kind is tuple and parts[-1] is ...:
        # One item may stand for a list of them, as brackets around one thing only group it.
        with suppress(TypeError):
            if isinstance(value, tuple):
                return tuple(_convert(item, parts[0], find) for item in value)
        return (_convert(value, parts[0], find),)
    elif kind is tuple and isinstance(value, tuple):
        if len(parts) == len(value):
            return tuple(_convert(item, part, find) for item, part in zip(value, parts, strict=True))
    elif isinstance(value, float):
        if wanted is float or (wanted is int and value.is_integer()) or (wanted is bool and value in (0, 1)):
            return wanted(value)
    elif isinstance(value, str) and wanted in (str, Path):
        return value if wanted is str else find(value)
    raise TypeError


def _describe(wanted: Any) -> str:
    kind, parts = typing.get_origin(wanted), typing.get_args(wanted)
    if kind is Literal:
        return " or ".join(f'"{part}"' if isinstance(part, str) else str(part) for part in parts)
    if kind is tuple:
        return f"({', '.join('...' if part is ... else _describe(part) for part in parts)})"
    if kind in (typing.Union, types.UnionType):
        return " or ".join(_describe(part) for part in parts if part is not type(None))
    return _DESCRIPTIONS.get(wanted, "given from Python")
