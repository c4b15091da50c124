"""`manifest.json`: all that is needed to make any run of a sweep again."""

from __future__ import annotations

import hashlib
import json
import platform
import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lsys.errors import UsageError, error
from lsys.experiment.plan import Plan, Range, Value
from lsys.io.output import replacing
from lsys.io.stored_formats import Format, release, reporting_damage
from lsys.run.bundle import Bundle

FORMAT = Format("lsys sweep", 1)
NAME = "manifest.json"
_LIBRARIES = ("numpy", "scipy", "llvmlite", "numba", "pandas", "pyarrow")
_IN_THE_BUNDLE = ("model", "view", "env", "data", "limits", "defines")
_DECISIVE = ("steps", "strict", "replicates", "seed", "common_seeds", "design", "parameters", "settings", "tables")


class Manifest(NamedTuple):
    plan: Plan
    bundle: Bundle
    seeds: Sequence[int]  # by run
    versions: Mapping[str, str]

    @classmethod
    def of(cls, plan: Plan, bundle: Bundle) -> Manifest:
        versions = {
            "lsys": release(),
            "python": platform.python_version(),
            "machine": f"{sys.platform} {platform.machine()}",
        }
        return cls(plan, bundle, _seeds(plan), versions | {name: metadata.version(name) for name in _LIBRARIES})

    def values(self, run: int) -> dict[str, Value]:
        """Of the parameters."""
        if not 0 <= run < len(self.seeds):
            raise UsageError(f"this sweep has the runs 0 to {len(self.seeds) - 1}, and no run {run}")
        return dict(zip(self.plan.parameters, self.plan.settings[run // self.plan.replicates], strict=True))

    def write(self, folder: Path) -> None:
        plan = {key: value for key, value in self.plan._asdict().items() if key not in _IN_THE_BUNDLE}
        plan |= {"name": Path(self.plan.name).name, "ranges": {k: v._asdict() for k, v in self.plan.ranges.items()}}
        stored = FORMAT.heading() | {"versions": self.versions, "model": self.bundle.to_json()}
        stored |= {"experiment": plan, "seeds": self.seeds}
        with replacing(folder / NAME) as draft, draft.open("w", encoding="ascii") as file:
            json.dump(stored | {"checksum": _checksum(stored)}, file, indent=1)

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        if not (path := folder / NAME).is_file():
            raise error(str(folder), f"this is not the folder of a sweep: it has no {NAME}")
        with reporting_damage(path, "manifest"):
            stored = FORMAT.check(json.loads(path.read_bytes()), path)
            if stored["checksum"] != _checksum(stored):
                hint = "undo that; to change an experiment, edit its own files and choose another folder with --out"
                raise error(str(path), "this manifest has been changed since the sweep wrote it", hint)
            bundle = Bundle.from_json(stored["model"])
            plan, seeds = _plan(stored["experiment"], bundle), list(map(int, stored["seeds"]))
            widths = {len(setting) for setting in plan.settings}
            if len(seeds) != len(plan.settings) * plan.replicates or widths != {len(plan.parameters)}:
                raise ValueError("its settings and seeds do not agree")
            return cls(plan, bundle, seeds, dict(stored["versions"]))

    def changes_from(self, earlier: Manifest) -> Iterator[str]:
        """Whatever could make a run's results differ."""
        now, before = self.bundle, earlier.bundle
        for name in sorted(now.files.keys() | before.files.keys()):
            if now.files.get(name) != before.files.get(name):
                shown = name.removeprefix("model/")
                if name in now.files and name in before.files:
                    yield f"{shown} has changed from line {_first_difference(now.files[name], before.files[name])}"
                else:
                    yield f"{shown} is {'now' if name in now.files else 'no longer'} used"
        pairs = [(key, getattr(now, key), getattr(before, key)) for key in _IN_THE_BUNDLE]
        pairs += [(key, getattr(self.plan, key), getattr(earlier.plan, key)) for key in _DECISIVE]
        for key, new, old in pairs:
            if new != old:
                yield "the parameters' values have changed" if key == "settings" else f"'{key}' was {old} and is {new}"


def _checksum(stored: Mapping[str, Any]) -> str:
    content = [stored[key] for key in ("versions", "model", "experiment", "seeds")]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _seeds(plan: Plan) -> list[int]:
    """They fit in 32 bits, so that a spreadsheet shows them whole. A setting's replicates always differ."""
    firsts = np.random.SeedSequence(plan.seed).generate_state(len(plan.settings))
    firsts = np.full_like(firsts, firsts[0]) if plan.common_seeds else firsts
    return [(int(first) + replicate) % 2**32 for first in firsts for replicate in range(plan.replicates)]


def _plan(stored: Mapping[str, Any], bundle: Bundle) -> Plan:
    listed = {key: None if stored[key] is None else tuple(stored[key]) for key in ("parameters", "responses", "tables")}
    shaped: dict[str, Any] = {
        **stored,
        **listed,
        "settings": list(map(tuple, stored["settings"])),
        "ranges": {name: Range(**span) for name, span in stored["ranges"].items()},
    }
    return Plan(
        model=Path(bundle.model), view=None, env=None, data={}, limits=bundle.limits, defines=bundle.defines, **shaped
    )


def _first_difference(one: bytes, other: bytes) -> int:
    lines = zip([*one.splitlines(True), b""], [*other.splitlines(True), b""], strict=False)
    return next(number for number, (first, second) in enumerate(lines, 1) if first != second)
