"""From an experiment's [parameters] and design to its settings."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Literal, NamedTuple

from lsys.errors import Report, counted, suggestion
from lsys.experiment import designs
from lsys.experiment.config_values import ConfigValue
from lsys.experiment.plan import MOST_RUNS, MOST_SETTINGS, Range, Value

Design = Literal["grid", "latin", "sobol", "file"]

_DESIGNS: tuple[Design, ...] = ("grid", "latin", "sobol")
_RANGE_KEYS = ("from", "to", "log", "whole", "count", "by")
_MOST_DRAWS = 2 * 10**7


def read_design(keys: Mapping[str, ConfigValue]) -> Design:
    design: Design = "grid"
    if entry := keys.get("design"):
        if entry.text() not in _DESIGNS:
            raise entry.unlike('"grid", "latin" or "sobol"', suggestion(entry.text(), _DESIGNS))
        design = _DESIGNS[_DESIGNS.index(entry.text())]
        if "settings" in keys:
            raise entry.fault("the settings come from a file, so there is no design to choose", "remove one of them")
        if design != "grid" and "samples" not in keys:
            raise entry.fault(f"a {design} design needs a number of samples", "add a line such as: samples = 64")
    if design == "grid" and "samples" in keys:
        raise keys["samples"].fault("'samples' is for a design that draws them", 'add design = "latin" or "sobol"')
    return "file" if "settings" in keys else design


class _Levels(NamedTuple):
    """A parameter's values, which are not made until the size of the whole experiment is known."""

    size: int
    make: Callable[[], Sequence[Value]]


class Parameters(NamedTuple):
    """Those with listed values, and those that are sampled."""

    lists: dict[str, Sequence[Value]]
    ranges: dict[str, Range]

    @classmethod
    def read(cls, entries: Mapping[str, ConfigValue], design: Design, replicates: int) -> Parameters:
        choices, report, settings = dict[str, Range | _Levels](), Report(), 1
        for name, entry in entries.items():
            with report.recovering():
                choices[name] = _choice(entry, design)
        report.raise_errors()
        for name, choice in choices.items():
            settings *= choice.size if isinstance(choice, _Levels) else 1
            _check_size(settings, replicates, entries[name])
        return cls(
            {name: choice.make() for name, choice in choices.items() if isinstance(choice, _Levels)},
            {name: choice for name, choice in choices.items() if isinstance(choice, Range)},
        )

    def check_size(self, rows: int, replicates: int, cause: ConfigValue) -> None:
        _check_size(rows * math.prod(map(len, self.lists.values())), replicates, cause)

    def sample(self, design: Design, entry: ConfigValue, replicates: int, seed: int) -> list[designs.Setting]:
        """The values of the ranges. `entry` is the number of samples."""
        samples, ranges = entry.whole(2, MOST_SETTINGS), list(self.ranges.values())
        if not ranges:
            hint = "under [parameters], write one as NAME = { from = 0.1, to = 0.4 }"
            raise entry.fault(f"a {design} design needs a range to sample", hint)
        if design == "sobol" and samples & (samples - 1):
            raise entry.unlike(
                "a power of two", f"use {2 ** (samples.bit_length() - 1)} or {2 ** samples.bit_length()}"
            )
        rows = samples * (len(ranges) + 2 if design == "sobol" else 1)
        self.check_size(rows, replicates, entry)
        if rows * len(ranges) > _MOST_DRAWS:
            raise entry.fault(f"this design has more than {_MOST_DRAWS:,} sampled values", "use fewer samples")
        return (designs.sobol if design == "sobol" else designs.latin)(ranges, samples, seed)


def _check_size(settings: int, replicates: int, cause: ConfigValue) -> None:
    for count, most, noun in ((settings, MOST_SETTINGS, "setting"), (settings * replicates, MOST_RUNS, "run")):
        if count > most:
            raise cause.fault(f"this makes {counted(count, noun)}, and the most is {most:,}", "split the experiment")


def _choice(entry: ConfigValue, design: Design) -> Range | _Levels:
    if not isinstance(entry.content, Mapping):
        values = _listed(entry)
        return _Levels(len(values), lambda: values)
    keys = entry.table()
    span = _range(entry, keys)
    if "count" in keys or "by" in keys:
        return _levels(span, keys)
    if design in ("latin", "sobol"):
        return span
    hint = "add count = 5 or by = 0.1" + (', or choose design = "latin" or "sobol"' if design == "grid" else "")
    raise entry.fault(f"the range of '{entry.name}' does not say which values to take", hint)


def _listed(entry: ConfigValue) -> list[Value]:
    values: dict[Value, None] = {}
    for item in entry.items():
        if (value := item.value()) in values:
            raise item.fault(
                f"'{entry.name}' has the value {value} twice", "decimals take a point; repeats, 'replicates'"
            )
        values[value] = None
    if not values:
        raise entry.fault(f"'{entry.name}' has no values")
    return list(values)


def _range(entry: ConfigValue, keys: Mapping[str, ConfigValue]) -> Range:
    for key, item in keys.items():
        if key not in _RANGE_KEYS:
            hint = suggestion(key, _RANGE_KEYS) or f"its keys are {', '.join(_RANGE_KEYS)}"
            raise item.fault(f"a range has no key '{key}'", hint)
    if "from" not in keys or "to" not in keys:
        raise entry.fault(f"the range of '{entry.name}' needs both ends", "write { from = 0.1, to = 0.4 }")
    log, whole = (key in keys and keys[key].flag() for key in ("log", "whole"))
    span = Range(keys["from"].number(), keys["to"].number(), log, whole)
    if span.high <= span.low:
        raise keys["to"].unlike(f"more than 'from', which is {span.low}")
    if log and span.low <= 0:
        raise keys["from"].unlike("more than 0 on a log scale")
    for key in ("from", "to", "by"):
        if whole and key in keys and keys[key].number() % 1:
            raise keys[key].unlike("a whole number, as whole = true")
    return span


def _levels(span: Range, keys: Mapping[str, ConfigValue]) -> _Levels:
    if "by" not in keys:
        count = keys["count"].whole(2, MOST_SETTINGS)
        return _Levels(count, lambda: designs.spaced(span, count))
    by, step = keys["by"], keys["by"].number()
    if "count" in keys or span.log:
        raise by.fault(f"'by' cannot go with '{'log' if span.log else 'count'}'", "use 'count' alone")
    if step <= 0 or (count := designs.count_by(span, step)) < 2:
        raise by.unlike("more than 0, and no wider than the range")
    if count > MOST_SETTINGS:
        raise by.fault(f"so small a step gives more than {MOST_SETTINGS:,} values")
    return _Levels(count, lambda: designs.stepped(span, step))
