"""A search for a file's or a class's name finds one thing, and a wheel holds every package."""

import ast
import tomllib
from collections import Counter

from support.paths import ROOT

SOURCES = [*(ROOT / "lsys").rglob("*.py"), *(ROOT / "environment").rglob("*.py")]


def repeated(names):
    return [name for name, count in Counter(names).items() if count > 1]


def test_no_two_source_files_have_one_name():
    assert repeated(path.name for path in SOURCES) == ["__init__.py"]


def test_no_two_shared_classes_have_one_name():
    nodes = [node for path in SOURCES for node in ast.parse(path.read_text(encoding="utf-8")).body]
    names = [node.name for node in nodes if isinstance(node, ast.ClassDef)]
    assert repeated(name for name in names if not name.startswith("_")) == []


def test_every_package_is_listed_for_installing():
    settings = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    folders = {".".join(path.parent.relative_to(ROOT).parts) for path in SOURCES}
    packages = {f"lsys.{folder}" if folder.startswith("environment") else folder for folder in folders}
    assert set(settings["tool"]["setuptools"]["packages"]) == packages | {"lsys.examples"}
