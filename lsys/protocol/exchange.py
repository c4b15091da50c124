"""Answers the queries of a run's current string: the turtle's own, and `?E` through servers."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from copy import deepcopy
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.machine import Drawing, Machine
from lsys.engine.runtime.table_store import TableStore
from lsys.errors import error
from lsys.language.program import Program
from lsys.language.sequences import QUERIES
from lsys.protocol.environment import Environment
from lsys.protocol.queries import Queries, Situation
from lsys.protocol.remote import last_words
from lsys.protocol.server_errors import blaming, checked
from lsys.protocol.service import Service
from lsys.turtle.commands import Op
from lsys.turtle.formats.view_file import View

if TYPE_CHECKING:
    from lsys.turtle.figure import Figure, Turtle


Form = Literal["string", "homomorphism", "scene"]


class _Link(NamedTuple):
    service: Service
    server: Environment
    is_addressed: NDArray[np.bool_]  # by type
    random: np.random.Generator


class ExchangeState(NamedTuple):
    streams: list[np.random.Generator]
    records: dict[str, TableStore]


class Exchange:
    """`servers` pairs each service with its instance. Plain `?E` goes to the first."""

    def __init__(
        self, program: Program, view: View, servers: Sequence[tuple[Service, Environment]], seed: int | None
    ) -> None:
        self._program, self._view = program, view
        self.records: dict[str, TableStore] = {}  # by environment
        self._links = []
        for number, (service, server) in enumerate(servers):
            codes = program.alphabet.named(f"E.{service.name}", *["E"] * (number == 0))
            # Keyed by name, so that adding a server leaves the others' streams as they were.
            sequence = np.random.SeedSequence(seed or 0, spawn_key=(1, zlib.crc32(service.name.encode())))
            is_addressed = np.isin(np.arange(len(program.alphabet)), codes)
            self._links.append(_Link(service, server, is_addressed, np.random.default_rng(sequence)))
        self.has_queries = any(kind.name == "?" and not kind.arity for kind in program.alphabet)

    def save(self) -> ExchangeState:
        return ExchangeState([deepcopy(link.random) for link in self._links], dict(self.records))

    def restore(self, state: ExchangeState) -> None:
        pairs = zip(self._links, state.streams, strict=True)
        self._links = [link._replace(random=deepcopy(stream)) for link, stream in pairs]
        self.records = dict(state.records)

    @cached_property
    def turtle(self) -> Turtle:
        from lsys.turtle.figure import Turtle

        return Turtle(self._program.alphabet, self._view)

    def figure(self, machine: Machine) -> Figure:
        return self._figure(machine, machine.draw())

    def _figure(self, machine: Machine, drawing: Drawing) -> Figure:
        from lsys.turtle.figure import Figure

        return Figure(self.turtle, drawing, machine.spare_memory())

    def answer(self, machine: Machine) -> None:
        """Before a step. cpfg draws each string of a model that mentions `?`, so the homomorphism's effects show."""
        self._answer(machine, self._links, self._program.drawing_has_effects)

    def answer_for_showing(self, machine: Machine, form: Form) -> None:
        """Before cpfg shows a string its turtle measures the scene, unless the view has a box.

        That answers the turtle's own queries, though no server's, and leaves the homomorphism's effects behind.
        """
        view = self._view
        if view.has_box and form != "scene":
            return
        must_draw = (
            form != "string" and self._program.drawing_has_effects and view.staging.from_file and not view.has_box
        )
        if self.has_queries and self._program.alphabet.named(*QUERIES.replace("E", "")):
            self._answer(machine, [], must_draw)
        elif must_draw:
            machine.draw()

    def _keep(self, machine: Machine, link: _Link, columns: dict[str, NDArray[Any]]) -> None:
        kept, step = self.records.get(link.service.label), machine.steps + 1
        fits = (
            columns and all(c.ndim == 1 and c.dtype.kind in "biuf" for c in columns.values()) and "step" not in columns
        )
        if not fits or not all(map(str.isidentifier, columns)) or (kept and kept.dtypes.keys() != {"step", *columns}):
            who = f"environment '{link.service.label}', in step {step}"
            raise error(link.service.at, f"{who}: it must record the same columns of numbers each time, and no 'step'")
        kept = kept or machine.new_table({name: column.dtype for name, column in columns.items()})
        dtypes = {name: np.result_type(kind, columns.get(name, kind)) for name, kind in kept.dtypes.items()}
        rows = np.column_stack(np.broadcast_arrays(*(columns.get(name, step) for name in dtypes)))
        self.records[link.service.label] = machine.append_rows(kept._replace(dtypes=dtypes), rows, link.service.at)

    def _as_drawn(self, machine: Machine, drawing: Drawing, link: _Link, derived: Queries) -> Queries:
        """cpfg also sends the queries that the homomorphism makes, though their answers have nowhere to go."""
        found = self.turtle.queries(drawing.string, machine.spare_memory())
        found = found[(found["op"] == Op.ENVIRONMENT) & link.is_addressed.take(found["code"])]
        if drawing.starts is None or len(found) <= len(derived):
            return derived
        figure = cache(lambda: self._figure(machine, Drawing(drawing.string, None)))
        situation = derived._situation._replace(string=drawing.string, figure=figure)
        queries = Queries(situation, found, link.random, link.service.transmit)
        rows = np.searchsorted(found["position"], drawing.starts[derived.index])
        queries._derived = np.minimum(rows, len(found) - 1), derived
        return queries

    def _answer(self, machine: Machine, links: Sequence[_Link], must_draw: bool) -> None:
        from lsys.turtle.scanning import write_answers

        drawing = cache(machine.draw)
        figure = cache(lambda: self._figure(machine, drawing()))
        if must_draw:
            figure()
        string, arities = machine.arrays(writable=True), self.turtle.commands.arities
        found = self.turtle.queries(string, machine.spare_memory())
        situation = Situation(machine.steps + 1, self._program.alphabet, arities, string, figure)
        for_turtle = found["op"] != Op.ENVIRONMENT
        answers = []
        if for_turtle.any():
            asked = _visible(_where(found, for_turtle), figure())
            answers.append((asked, figure().read(asked["position"], asked["op"])))
        for link in links:
            asked = _where(found, ~for_turtle & link.is_addressed.take(found["code"]))
            as_in_cpfg = not link.service.name and bool(self._program.systems[0].homomorphism.rules)
            if len(asked) and as_in_cpfg:
                asked = _visible(asked, figure())
            queries = Queries(situation, asked, link.random, link.service.transmit)
            if as_in_cpfg:
                queries = self._as_drawn(machine, drawing(), link, queries)
            if len(queries):
                values = _ask(link, queries)
                answers.append((asked, values[queries._derived[0]] if queries._derived else values))
                for columns in queries._records:
                    self._keep(machine, link, columns)
        # Only now, so that no server sees another's answers.
        for asked, values in answers:
            write_answers(asked, np.ascontiguousarray(values, np.float64), arities, string.params)


def _visible(queries: NDArray[np.void], figure: Figure) -> NDArray[np.void]:
    """cpfg does not answer a query that the homomorphism rewrites."""
    return _where(queries, ~figure.hidden(queries))


def _where(queries: NDArray[np.void], chosen: NDArray[np.bool_]) -> NDArray[np.void]:
    return queries if chosen.all() else queries.take(chosen.nonzero()[0])


def _ask(link: _Link, queries: Queries) -> NDArray[Any]:
    who = f"environment '{link.service.label}', in step {queries.step}"
    with blaming(link.service.at, who, partial(last_words, link.server)):
        return checked(link.server.respond(queries), len(queries), int(queries.counts.max()))
