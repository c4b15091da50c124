import ast
from pathlib import Path

import lsys

ROOT = Path(__file__).parent.parent
LAYERS = ["language", "engine", "turtle", "protocol", "run", "view", "experiment", "cli"]


def test_imports_point_one_way():
    upward = []
    for level, layer in enumerate(LAYERS):
        for path in (ROOT / "lsys" / layer).rglob("*.py"):
            imports = [
                node.module for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom)
            ]
            packages = [name.split(".")[1] for name in imports if name.startswith("lsys.")]
            upward += [f"{layer}/{path.name}: {name}" for name in packages if name not in LAYERS[: level + 1]]
    assert upward == []


def test_every_exported_name_is_there():
    assert [getattr(lsys, name).__name__ for name in lsys.__all__] == lsys.__all__
