"""`manifest.json`: all that is needed to make any run of a sweep again."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lsys.errors import UsageError, error
from lsys.experiment.folder_layout import MANIFEST
from lsys.experiment.plan import Plan, Range, Value
from lsys.io.output import replacing
from lsys.io.stored_formats import Format, reporting_damage, software_versions
from lsys.run.bundle import Bundle

FORMAT = Format("lsys sweep", 1)

_CHECKSUMMED_KEYS = ("versions", "model", "experiment", "seeds")
_SEED_LIMIT = 2**32  # a spreadsheet shows all the digits of a smaller number

# The fields of a plan that the bundle also has, and that are stored only with the bundle.
_BUNDLE_FIELDS = ("model", "view", "env", "data", "limits", "defines")
# The other fields of a plan that decide what the runs give.
_RESULT_FIELDS = ("steps", "strict", "replicates", "seed", "common_seeds", "design", "parameters", "settings", "tables")


class Manifest(NamedTuple):
    """The full description of a sweep: the plan, the model's files, each run's seed, and the software's versions."""

    plan: Plan
    bundle: Bundle
    seeds: Sequence[int]  # by run
    versions: Mapping[str, str]

    @classmethod
    def create(cls, plan: Plan, bundle: Bundle) -> Manifest:
        """The manifest of a new sweep."""
        return cls(plan=plan, bundle=bundle, seeds=_make_seeds(plan), versions=software_versions())

    @property
    def run_count(self) -> int:
        return len(self.seeds)

    def parameter_values(self, run: int) -> dict[str, Value]:
        """The value of each parameter in one run."""
        if not 0 <= run < self.run_count:
            raise UsageError(f"this sweep has the runs 0 to {self.run_count - 1}, and no run {run}")
        return self.plan.values_at(run // self.plan.replicates)

    def write(self, folder: Path) -> None:
        stored = {
            **FORMAT.heading(),
            "versions": self.versions,
            "model": self.bundle.to_json(),
            "experiment": _plan_to_json(self.plan),
            "seeds": self.seeds,
        }
        stored["checksum"] = _checksum(stored)
        with replacing(folder / MANIFEST) as draft, draft.open("w", encoding="ascii") as file:
            json.dump(stored, file, indent=1)

    @classmethod
    def read(cls, folder: Path) -> Manifest:
        """Read and check the manifest in a sweep's folder."""
        path = folder / MANIFEST
        if not path.is_file():
            raise error(str(folder), f"this is not the folder of a sweep: it has no {MANIFEST}")
        with reporting_damage(path, "manifest"):
            stored = FORMAT.check(json.loads(path.read_bytes()), path)
            if stored["checksum"] != _checksum(stored):
                hint = "undo that; to change an experiment, edit its own files and choose another folder with --out"
                raise error(str(path), "this manifest has been changed since the sweep wrote it", hint)
            bundle = Bundle.from_json(stored["model"])
            plan = _plan_from_json(stored["experiment"], bundle)
            seeds = [int(seed) for seed in stored["seeds"]]
            setting_lengths = {len(setting) for setting in plan.settings}
            if len(seeds) != len(plan.settings) * plan.replicates or setting_lengths != {len(plan.parameters)}:
                raise ValueError("its settings and seeds do not agree")
            return cls(plan=plan, bundle=bundle, seeds=seeds, versions=dict(stored["versions"]))

    def changes_from(self, earlier: Manifest) -> Iterator[str]:
        """Describe each difference from an earlier manifest that could change a run's results."""
        yield from _changed_files(new=self.bundle.files, old=earlier.bundle.files)
        yield from _changed_fields(_BUNDLE_FIELDS, new=self.bundle, old=earlier.bundle)
        yield from _changed_fields(_RESULT_FIELDS, new=self.plan, old=earlier.plan)


def _make_seeds(plan: Plan) -> list[int]:
    """A seed for each run. The replicates of a setting have consecutive seeds, so they always differ."""
    first_seeds = np.random.SeedSequence(plan.seed).generate_state(len(plan.settings)).tolist()
    if plan.common_seeds:
        first_seeds = [first_seeds[0]] * len(first_seeds)
    return [(first + replicate) % _SEED_LIMIT for first in first_seeds for replicate in range(plan.replicates)]


# The stored form.


def _checksum(stored: Mapping[str, Any]) -> str:
    content = [stored[key] for key in _CHECKSUMMED_KEYS]
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _plan_to_json(plan: Plan) -> dict[str, Any]:
    stored = {field: value for field, value in plan._asdict().items() if field not in _BUNDLE_FIELDS}
    stored["name"] = Path(plan.name).name  # results name no folder of the user's machine
    stored["ranges"] = {parameter: span._asdict() for parameter, span in plan.ranges.items()}
    return stored


def _plan_from_json(stored: Mapping[str, Any], bundle: Bundle) -> Plan:
    """The inverse of `_plan_to_json`. The plan has no paths of view, environment or data files: the bundle has them."""
    converted: dict[str, Any] = {}
    for field in ("parameters", "responses", "tables"):
        converted[field] = None if stored[field] is None else tuple(stored[field])
    converted["settings"] = [tuple(setting) for setting in stored["settings"]]
    converted["ranges"] = {parameter: Range(**span) for parameter, span in stored["ranges"].items()}
    fields = {**stored, **converted}
    return Plan(
        model=Path(bundle.model),
        view=None,
        env=None,
        data={},
        limits=bundle.limits,
        defines=bundle.defines,
        **fields,
    )


# Differences between two manifests.


def _changed_files(*, new: Mapping[str, bytes], old: Mapping[str, bytes]) -> Iterator[str]:
    for name in sorted(new.keys() | old.keys()):
        shown = name.removeprefix("model/")
        if name not in old:
            yield f"{shown} is now used"
        elif name not in new:
            yield f"{shown} is no longer used"
        elif new[name] != old[name]:
            yield f"{shown} has changed from line {_first_different_line(new[name], old[name])}"


def _first_different_line(one: bytes, other: bytes) -> int:
    """The number, from 1, of the first line in which two different files differ."""
    line_pairs = zip_longest(one.splitlines(keepends=True), other.splitlines(keepends=True))
    return next(number for number, (line, other_line) in enumerate(line_pairs, start=1) if line != other_line)


def _changed_fields(fields: Sequence[str], *, new: Plan | Bundle, old: Plan | Bundle) -> Iterator[str]:
    for field in fields:
        new_value = getattr(new, field)
        old_value = getattr(old, field)
        if new_value == old_value:
            continue
        if field == "settings":  # too long to show
            yield "the parameters' values have changed"
        else:
            yield f"'{field}' was {old_value} and is {new_value}"
