"""What the manual and the entry points tell others to import keeps working."""

import tomllib
from importlib import import_module

import pytest

import lsys

from support.paths import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
RELEASED_NAMES = [
    "Environment",
    "Error",
    "Model",
    "ModelError",
    "ModelWarning",
    "ModuleString",
    "Queries",
    "Run",
    "Sweep",
    "load",
    "load_sweep",
    "movement",
    "parse",
    "render",
    "restore",
    "survival",
    "sweep",
]
RELEASED_TARGETS = [
    "lsys.cli:main",
    "lsys.environment.discs:Canopy",
    "lsys.environment.discs:Overlap",
    "lsys.environment.ecosystem:Ecosystem",
    "lsys.environment.field:Field",
    "lsys.environment.flight:Flight",
    "lsys.environment.honda81:Honda81",
    "lsys.environment.light:Light",
    "lsys.environment.touch:Touch",
    "lsys.language.highlighting:LsysLexer",
]


def entry_point_targets():
    groups = [PROJECT["scripts"], *PROJECT["entry-points"].values()]
    return [target for group in groups for target in group.values()]


def test_every_exported_name_is_there():
    assert set(lsys.__all__) >= set(RELEASED_NAMES)
    assert [getattr(lsys, name).__name__ for name in lsys.__all__] == lsys.__all__


@pytest.mark.parametrize("target", sorted({*RELEASED_TARGETS, *entry_point_targets()}))
def test_an_entry_points_target_can_be_imported(target):
    module, name = target.split(":")
    assert getattr(import_module(module), name).__name__ == name
