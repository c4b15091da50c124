"""Answers the queries of a run's current string: the turtle's own, and `?E` through servers."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.machine import Machine
from lsys.language.diagnostics import error
from lsys.language.program import Program
from lsys.language.sequences import QUERIES
from lsys.protocol.environment import Environment
from lsys.protocol.queries import Queries, Situation
from lsys.protocol.service import Service
from lsys.turtle.commands import Op
from lsys.turtle.view_file import View

if TYPE_CHECKING:
    from lsys.turtle.figure import Figure, Turtle


Form = Literal["string", "homomorphism", "scene"]
_VECTORS = (Op.POSITION, Op.HEADING, Op.LEFT, Op.UP)


class _Link(NamedTuple):
    service: Service
    server: Environment
    codes: list[int]  # the types that address it
    random: np.random.Generator


class Exchange:
    """`servers` pairs each service with its instance. Plain `?E` goes to the first."""

    def __init__(
        self, program: Program, view: View, servers: Sequence[tuple[Service, Environment]], seed: int | None
    ) -> None:
        self._program, self._view = program, view
        self.records: dict[str, list[tuple[int, dict[str, NDArray[Any]]]]] = {}  # by environment, with their steps
        self._links = []
        for number, (service, server) in enumerate(servers):
            codes = program.alphabet.named(f"E.{service.name}", *["E"] * (number == 0))
            # Keyed by name, so that adding a server leaves the others' streams as they were.
            sequence = np.random.SeedSequence(seed or 0, spawn_key=(1, zlib.crc32(service.name.encode())))
            self._links.append(_Link(service, server, codes, np.random.default_rng(sequence)))
        self._has_queries = any(kind.name == "?" and not kind.arity for kind in program.alphabet)

    @cached_property
    def turtle(self) -> Turtle:
        from lsys.turtle.figure import Turtle

        return Turtle(self._program.alphabet, self._view)

    def figure(self, machine: Machine) -> Figure:
        from lsys.turtle.figure import Figure

        return Figure(self.turtle, machine.draw(), machine.spare_memory())

    def answer(self, machine: Machine) -> None:
        """Before a step. cpfg draws each string of a model that mentions `?`, so the homomorphism's effects show."""
        if self._has_queries:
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
        if self._has_queries and self._program.alphabet.named(*QUERIES.replace("E", "")):
            self._answer(machine, [], must_draw)
        elif must_draw:
            machine.draw()

    def _keep(self, link: _Link, step: int, columns: dict[str, NDArray[Any]]) -> None:
        kept = self.records.get(link.service.label, [])
        fits = (
            columns and all(c.ndim == 1 and c.dtype.kind in "biuf" for c in columns.values()) and "step" not in columns
        )
        if not fits or not all(map(str.isidentifier, columns)) or (kept and kept[0][1].keys() != columns.keys()):
            who = f"environment '{link.service.label}', in step {step}"
            raise error(link.service.at, f"{who}: it must record the same columns of numbers each time, and no 'step'")
        self.records[link.service.label] = kept
        kept.append((step, columns))

    def _answer(self, machine: Machine, links: Sequence[_Link], must_draw: bool) -> None:
        figure = cache(lambda: self.figure(machine))
        if must_draw:
            figure()
        string, arities = machine.arrays(writable=True), self.turtle.commands.arities
        found = self.turtle.queries(string, machine.spare_memory())
        situation = Situation(machine.steps + 1, self._program.alphabet, arities, string, figure)
        for_turtle = found["op"] != Op.ENVIRONMENT
        answers = []
        if for_turtle.any():
            asked = _visible(found if for_turtle.all() else found[for_turtle], figure())
            answers.append((asked, figure().read(asked["position"], asked["op"])))
        for link in links:
            asked = found[~for_turtle & np.isin(found["code"], link.codes)]
            if len(asked) and not link.service.name and self._program.systems[0].homomorphism.rules:
                asked = _visible(asked, figure())
            if len(asked):
                queries = Queries(situation, asked, link.random, link.service.transmit)
                answers.append((asked, _ask(link, queries)))
                for columns in queries._records:
                    self._keep(link, situation.step, columns)
        # Only now, so that no server sees another's answers.
        for asked, values in answers:
            counts, offsets = arities[asked["code"]], asked["offset"]
            counts = (
                np.where(np.isin(asked["op"], _VECTORS), np.minimum(counts, 3), counts)
                if values.shape[1] > 3
                else counts
            )
            for column in range(values.shape[1]):
                present = slice(None) if counts.min(initial=255) > column else counts > column
                with np.errstate(over="ignore"):
                    string.params[offsets[present] + column] = values[present, column]


def _visible(queries: NDArray[np.void], figure: Figure) -> NDArray[np.void]:
    """cpfg does not answer a query that the homomorphism rewrites."""
    hidden = figure.hidden(queries)
    return queries[~hidden] if hidden.any() else queries


def _ask(link: _Link, queries: Queries) -> NDArray[Any]:
    at, who = link.service.at, f"environment '{link.service.label}', in step {queries.step}"
    try:
        response = link.server.respond(queries)
    except ValueError as fault:
        raise error(at, f"{who}: {fault}") from fault
    values = np.asarray(response)
    if values.dtype.kind not in "biuf":
        raise error(at, f"{who}: the answer is {type(response).__name__}, not an array of numbers")
    shape, widest = values.shape, int(queries.counts.max())
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or len(values) != len(queries) or values.shape[1] > widest:
        raise error(at, f"{who}: the answer has shape {shape}, but the queries have shape {(len(queries), widest)}")
    if np.isnan(values).any():
        raise error(at, f"{who}: the answer to query {np.isnan(values).any(axis=1).argmax() + 1} is NaN")
    return values
