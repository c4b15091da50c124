"""`lsys.Model`: a model as users see it."""

from __future__ import annotations

from collections.abc import Mapping
from os import PathLike
from typing import TYPE_CHECKING

from lsys.run.loaded_model import LoadedModel

if TYPE_CHECKING:
    from lsys.protocol.environment import Environment
    from lsys.run.run import Run


class Model:
    """A checked model, made by `lsys.load` or `lsys.parse`. It never changes, and can start any number of runs."""

    __module__ = "lsys"

    def __init__(self, loaded: LoadedModel) -> None:
        self._loaded = loaded

    def __repr__(self) -> str:
        return f"<Model {self._loaded.program.at.source.name}>"

    @property
    def derivation_length(self) -> int:
        """The number of steps that the model's text asks for."""
        return self._loaded.program.length

    @property
    def warnings(self) -> tuple[str, ...]:
        """Likely mistakes in the model's files, as located messages."""
        return self._loaded.warnings

    def start(
        self,
        seed: int | None = None,
        *,
        steps: int | None = None,
        strict: bool = False,
        environments: Mapping[str, Environment] | None = None,
        out: str | PathLike[str] | None = None,
    ) -> Run:
        """A run that stands at the axiom.

        Without `seed`, random numbers are cpfg's. `steps` replaces the derivation length. `strict` makes errors of
        division by zero, subscripts out of range and NaN. `environments` gives servers for declared names. `out`
        is the folder for the files that the model itself writes, which is otherwise its own.
        """
        # Loading a model does not need the engine, which is slow to import.
        from lsys.run.derivation import RunSettings, start_derivation
        from lsys.run.run import Run

        settings = RunSettings(seed=seed, steps=steps, strict=strict, environments=environments or {}, out=out)
        return Run(start_derivation(self._loaded, settings))


def loaded_model_of(model: Model) -> LoadedModel:
    """The internal form of a model, for lsys's own packages."""
    return model._loaded  # noqa: SLF001
