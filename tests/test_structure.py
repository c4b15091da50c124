import ast
from pathlib import Path

import pytest

import lsys

ROOT = Path(__file__).parent.parent
LAYERS = ["language", "engine", "turtle", "protocol", "run", "view", "experiment", "cli"]


def imported(text, package):
    """The full name of each thing that a module of this package imports."""
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else None
            yield from (".".join(filter(None, (above, node.module, alias.name))) for alias in node.names)


def layers_used(text, package):
    """A public name counts as the layer that it comes from, and the shipped servers as one above all others."""
    for top, *rest in (name.split(".") for name in imported(text, package)):
        if top == "environment":
            yield top
        elif top == "lsys":
            yield lsys._HOMES.get(rest[0], rest[0]).split(".")[0] if rest else LAYERS[-1]


@pytest.mark.parametrize(
    ("line", "layer"),
    [
        ("import lsys.view.page", "view"),
        ("from lsys import view", "view"),
        ("from lsys import Run", "run"),
        ("from lsys.view.page import x", "view"),
        ("from ..view import page", "view"),
        ("from . import state", "engine"),
        ("import lsys", "cli"),
        ("def f():\n from lsys.environment import field", "environment"),
        ("import environment.field", "environment"),
    ],
)
def test_every_form_of_import_is_seen(line, layer):
    assert list(layers_used(line, "lsys.engine")) == [layer]


def test_imports_point_one_way_and_never_to_a_shipped_server():
    upward = []
    for path in (ROOT / "lsys").rglob("*.py"):
        package = path.relative_to(ROOT).parent.parts
        allowed = LAYERS[: LAYERS.index(package[1]) + 1] if package[1:2] and package[1] != "library" else LAYERS
        used = layers_used(path.read_text(encoding="utf-8"), ".".join(package))
        upward += [f"{path.relative_to(ROOT)}: {layer}" for layer in used if layer not in allowed]
    assert upward == []


def test_every_exported_name_is_there():
    assert [getattr(lsys, name).__name__ for name in lsys.__all__] == lsys.__all__
