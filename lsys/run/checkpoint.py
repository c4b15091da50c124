"""A run between two steps, as a file: a ZIP archive of `checkpoint.json` and NumPy arrays. Nothing is pickled."""

from __future__ import annotations

import json
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from os import PathLike
from pathlib import Path, PurePath
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime import persistence
from lsys.engine.runtime.machine import Machine
from lsys.engine.runtime.model_files import Files
from lsys.errors import Diagnostic, Error, Location, error
from lsys.io.output import replacing
from lsys.io.stored_formats import Format, damage
from lsys.protocol.environment import Environment
from lsys.protocol.exchange import ExchangeState
from lsys.run.bundle import Bundle, Permissions
from lsys.run.loading import TEXT_NAME
from lsys.run.model import Model
from lsys.run.recipe import TEXT_FILE
from lsys.run.run import Run

FORMAT = Format("lsys checkpoint", 1)
_INDEX = "checkpoint.json"
_Path = str | PathLike[str]


def save(run: Run, path: Path) -> None:
    machine, arrays = run._machine, dict[str, NDArray[Any]]()
    files = machine.channels.files()
    arrays |= {f"file-{number}": np.frombuffer(data, np.uint8) for number, data in enumerate(files.written.values())}
    index = {
        **FORMAT.heading(),
        "model": Bundle.of(run._model).to_json(),
        "seed": run._seed,
        "strict": machine.strict,
        "state": persistence.describe(machine, machine.save(), arrays),
        "files": {**files._asdict(), "written": list(files.written)},
        "environments": _describe_servers(run, arrays),
        "warnings": [[_key(w.where), w.message, w.hint, count] for w, count in run._warnings().items()],
        "first_nan": machine.first_nan and _key(machine.first_nan),
    }
    with replacing(path) as draft, zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr(_INDEX, json.dumps(index, indent=1))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _describe_servers(run: Run, arrays: persistence.Arrays) -> dict[str, Any]:
    described, exchange = {}, run._exchange.save()
    for number, (name, server) in enumerate(run.environments.items()):
        try:
            state = {key: np.asarray(values) for key, values in server.save_state().items()}
        except ValueError as fault:
            raise Error(f"this run cannot be saved: environment '{name}': {fault}") from None
        if any(values.dtype.hasobject for values in state.values()):
            raise Error(f"this run cannot be saved: environment '{name}' must give its state as arrays of numbers")
        arrays.update({f"state-{number}-{index}": values for index, values in enumerate(state.values())})
        columns = {}
        if records := exchange.records.get(name):
            columns = {column: np.dtype(kind).name for column, kind in records.kinds.items()}
            arrays[f"records-{number}"] = records.rows()
        random = exchange.streams[number].bit_generator.state
        described[name] = {"number": number, "random": random, "state": list(state), "columns": columns}
    return described


def _key(where: Location | str) -> str:
    """A place in a model, whichever folder the model is in."""
    if isinstance(where, str):
        return where
    return f"{PurePath(where.source.name).name.replace(TEXT_NAME, TEXT_FILE)}:{where.line}:{where.column}"


class Checkpoint(NamedTuple):
    path: Path
    bundle: Bundle
    seed: int | None
    strict: bool
    length: int
    stored: Mapping[str, Any]
    arrays: Mapping[str, NDArray[Any]]

    @classmethod
    def read(cls, path: Path) -> Checkpoint:
        with _reading(path), _archive(path) as archive:
            stored = FORMAT.check(json.loads(archive.read(_INDEX)), path)
            arrays = {}
            for name in set(archive.namelist()) - {_INDEX}:
                with archive.open(name) as member:
                    arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member, allow_pickle=False)
                    member.read()  # to the end, where the checksum is compared
            seed, length = stored["seed"], int(stored["state"]["length"])
            return cls(path, Bundle.from_json(stored["model"]), seed, bool(stored["strict"]), length, stored, arrays)

    def resume(
        self, model: Model, steps: int | None, environments: Mapping[str, Environment], out: _Path | None
    ) -> Run:
        """`model` must have been loaded from this checkpoint's bundle."""

        def prepare(machine: Machine) -> None:
            with _reading(self.path):
                machine.restore(persistence.rebuild(machine, self.stored["state"], self.arrays))
                files = self.stored["files"]
                written = {name: self.arrays[f"file-{n}"].tobytes() for n, name in enumerate(files["written"])}
                machine.channels.reopen(Files(**{**files, "written": written}), machine.program.at)
            machine.length = self.length
            if steps is not None and steps != self.length:  # the model may have set a length that Z does not show
                machine.set_length(steps)
            if machine.finished:
                machine.channels.close(machine.program.at)

        out = self.path.parent if out is None else out
        run = model._start(model._executable, self.seed, steps, self.strict, environments, out, prepare)
        try:
            with _reading(self.path):
                self._resume_servers(run)
                self._resume_warnings(run)
        except BaseException:
            run.close()
            raise
        return run

    def _resume_servers(self, run: Run) -> None:
        exchange = ExchangeState(run._exchange.save().streams, {})
        for stream, (name, server) in zip(exchange.streams, run.environments.items(), strict=True):
            stored = self.stored["environments"][name]
            number, stream.bit_generator.state = stored["number"], stored["random"]
            try:
                server.restore_state({k: self.arrays[f"state-{number}-{n}"] for n, k in enumerate(stored["state"])})
            except ValueError as fault:
                raise error(str(self.path), f"environment '{name}' cannot be restored: {fault}") from None
            if stored["columns"]:
                empty = run._machine.new_ledger({column: np.dtype(kind) for column, kind in stored["columns"].items()})
                exchange.records[name] = persistence.filled(empty, self.arrays[f"records-{number}"])
        run._exchange.restore(exchange)

    def _resume_warnings(self, run: Run) -> None:
        if self.stored["warnings"]:
            layout = run._machine.layout
            calls = (node.at for call in layout.calls for node in (call, *call.arguments))
            places = {_key(at): at for at in (*(site.at for site in layout.sites), *calls)}
            for where, message, hint, count in self.stored["warnings"]:
                run._notes[Diagnostic("warning", places.get(where, str(where)), str(message), str(hint))] = int(count)
            run._announced.update(run._notes)
            run._machine.first_nan = places.get(self.stored["first_nan"])


def restore(
    path: _Path,
    *,
    steps: int | None = None,
    environments: Mapping[str, Environment] | None = None,
    out: _Path | None = None,
    limits: Mapping[str, float | str] | None = None,
    allow_folders: Iterable[_Path] = (),
    allow_programs: bool = False,
    isolate: bool = False,
) -> Run:
    """The run that `Run.save` wrote, which goes on as it would have. The model's own files are not needed.

    `steps` replaces its length, and `out` is by default the checkpoint's folder. The other arguments are those of
    `lsys.load` and `Model.start`: servers given from Python, and permissions, must be given again.
    """
    checkpoint = Checkpoint.read(Path(path))
    permissions = Permissions(tuple(map(Path, allow_folders)), allow_programs, isolate)
    model = checkpoint.bundle.unpack(permissions).load(limits=limits)
    return checkpoint.resume(model, steps, environments or {}, out)


def _archive(path: Path) -> zipfile.ZipFile:
    if not path.is_file():
        raise error(str(path), "this is not an ordinary file" if path.exists() else "there is no such file")
    with path.open("rb") as file:
        start = file.read(2)
    if not b"PK".startswith(start):
        raise error(str(path), "this is not an lsys checkpoint")
    return zipfile.ZipFile(path)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with damage(path, "checkpoint"):
            yield
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise error(str(path), "this checkpoint is cut short or damaged", "was it copied whole?") from None
