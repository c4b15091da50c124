"""Describes a run for the record of the folder that gets its files."""

from __future__ import annotations

import hashlib
import os
from datetime import date
from pathlib import Path

from lsys.io.provenance import Provenance, path_from
from lsys.language.preprocess.macros import MacroValue, date_text
from lsys.run.loaded_model import LoadedModel


def provenance_of(model: LoadedModel, *, seed: int | None, steps: int | None, strict: bool) -> Provenance:
    """`steps` is the number that replaces the model's derivation length, if any."""
    recipe = model.recipe
    files = {path: data for path, data in recipe.contents.items() if data is not None}
    is_users_file = recipe.path is not None and recipe.holder is None
    return Provenance(
        model=recipe.main.name,
        sha256=_sha256(recipe.source.text.encode(errors="replace")),
        path=Path(os.path.realpath(recipe.main)) if is_users_file else None,
        details={
            "seed": seed,
            "steps": steps,
            "strict": strict,
            "defines": {name: _define_text(name, value) for name, value in recipe.defines.items()},
            "from_stored_model": recipe.holder is not None,
            "inputs": {_input_name(model, path): _sha256(data) for path, data in files.items()},
        },
        inputs=tuple(files),
    )


def _input_name(model: LoadedModel, path: Path) -> str:
    """A header of the library as it is included, and any other file from the model's folder."""
    folders = model.recipe.folders
    if path.is_relative_to(folders.library):
        return f"<{path_from(folders.library, path)}>"
    return path_from(folders.home, path)


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _define_text(name: str, value: MacroValue) -> str:
    return date_text(name, value) if isinstance(value, date) else str(value)
