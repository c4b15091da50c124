"""What MODEL stands for: a model's file, a checkpoint, or a run of a sweep."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from lsys.errors import UsageError

if TYPE_CHECKING:
    from lsys.run.bundle import Bundle
    from lsys.run.checkpoint import Checkpoint
    from lsys.run.model import Model
    from lsys.run.run import Run

Defines = Mapping[str, float | str]


class Job(NamedTuple):
    """A loaded model, and how to run it."""

    name: str
    model: Model
    load: Callable[[Defines], Model]  # the same files, with these macros
    steps: int | None
    seed: int | None
    strict: bool
    checkpoint: Checkpoint | None = None

    @contextmanager
    def running(self, out: Path | None = None) -> Iterator[Run]:
        if self.checkpoint:
            from lsys.run.model import loaded_model_of
            from lsys.run.run import Run

            model = loaded_model_of(self.model)
            started = Run(self.checkpoint.resume(model, steps=self.steps, environments={}, out=out))
        else:
            started = self.model.start(self.seed, steps=self.steps, strict=self.strict, out=out)
        with reporting(started) as run:
            if self.steps is None and not run.length and run.firings:
                tell(f"{self.name}: warning: no step is taken; add a 'derivation length:' line, or pass --steps N")
            yield run


def find_job(
    name: str, row: int | None, steps: int | None, seed: int | None, strict: bool, loading: dict[str, Any]
) -> Job:
    """`loading` has the arguments of `lsys.load`."""
    defines = loading.pop("defines")
    if row is not None:
        from lsys.experiment.manifest import Manifest

        plan, bundle, seeds, _ = manifest = Manifest.read(Path(name))
        values = {**manifest.values(row), **defines}
        steps, seed = plan.steps if steps is None else steps, seeds[row] if seed is None else seed
        load = _loader(bundle, loading)
        return Job(f"{Path(name).absolute().name}-{row}", load(values), load, steps, seed, strict or plan.strict)
    if name.lower().endswith(".lsys"):
        from lsys.run.checkpoint import Checkpoint

        if defines or seed is not None:
            raise UsageError("a checkpoint goes on with its own macros and seed, so -D and --seed cannot be given")
        saved = Checkpoint.read(Path(name))
        saved, load = saved._replace(strict=strict or saved.strict), _loader(saved.bundle, loading)
        return Job(name, load({}), load, saved.length if steps is None else steps, saved.seed, saved.strict, saved)
    if name.lower().endswith(".toml"):
        raise UsageError(f"{name} is an experiment, not a model; run it with 'lsys sweep'")
    if Path(name, "manifest.json").is_file():
        raise UsageError(f"{name} holds a sweep; say which of its runs with --row N")
    from lsys.run import loading as models

    read: Any = partial(models.load, name, **loading)
    return Job(name, read(defines), read, steps, seed, strict)


def _loader(bundle: Bundle, loading: Mapping[str, Any]) -> Callable[[Defines], Model]:
    from lsys.run.bundle import Permissions
    from lsys.run.model import Model

    if given := [f"--{key}" for key in ("view", "env", "palette", "data") if loading[key]]:
        raise UsageError(f"a stored model has its own files, so {given[0]} cannot be given")
    unpacked = bundle.unpack(Permissions(*(loading[key] for key in Permissions._fields)))
    return lambda defines: Model(unpacked.load(defines, limits=loading["limits"]))


@contextmanager
def reporting(run: Run) -> Iterator[Run]:
    """Close the run and print its warnings when the block ends, however it does."""
    try:
        with run:
            yield run
    finally:
        tell(*run.warnings)


def tell(*messages: str) -> None:
    for message in messages:
        print(message, file=sys.stderr)
