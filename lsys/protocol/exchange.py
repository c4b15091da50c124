"""Answers the queries in a run's current string. The turtle answers `?P ?H ?L ?U ?Q`, and servers answer `?E`.

An array called `found` has a row of dtype `scanning.QUERY` for each query. The turtle's modules are imported inside
the functions that use them, because a model without queries does not need the turtle's kernels.
"""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from copy import deepcopy
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.runtime.machine import Machine
from lsys.engine.runtime.string_forms import Drawing
from lsys.engine.runtime.table_store import TableStore
from lsys.errors import error
from lsys.language.program import Program
from lsys.language.sequences import QUERIES
from lsys.protocol.environment import Environment
from lsys.protocol.queries import Queries
from lsys.protocol.query_batch import OriginalQueries, QueryBatch, StepContext
from lsys.protocol.remote_server import stderr_hint
from lsys.protocol.server_errors import checked_answer, reporting_server_errors
from lsys.protocol.server_tables import (
    Record,
    append_record,
    check_record_names,
    check_record_values,
    with_date_renamed,
)
from lsys.turtle.commands import Op
from lsys.turtle.formats.view_file import View

if TYPE_CHECKING:
    from lsys.protocol.service import Service
    from lsys.turtle.figure import Figure, Turtle

Form = Literal["string", "homomorphism", "scene"]  # the ways in which a string can be shown

_TURTLE_QUERIES = QUERIES.replace("E", "")
_SERVER_STREAMS = 1  # the first part of the spawn key of every server's random stream


class ServerLink(NamedTuple):
    """One of a run's servers, with what the run keeps for that server."""

    service: Service
    server: Environment
    is_addressed: NDArray[np.bool_]  # by module type: whether a `?E` of this type goes to this server
    random: np.random.Generator
    follows_homomorphism: bool  # whether the homomorphism can add and remove this server's queries, as in cpfg


class ExchangeState(NamedTuple):
    """A saved copy of an exchange's state: each server's random stream and table."""

    streams: list[np.random.Generator]
    records: dict[str, TableStore]


class QueryAnswers(NamedTuple):
    """New parameters that are not yet written into the string. `values` has a row for each row of `found`."""

    found: NDArray[np.void]
    values: NDArray[Any]


class Exchange:
    """Passes one run's queries to the turtle and to the servers, and writes the answers into the string.

    `servers` pairs each service with its server. Plain `?E` goes to the first server that is not `walk`.
    """

    def __init__(
        self, program: Program, view: View, servers: Sequence[tuple[Service, Environment]], seed: int | None
    ) -> None:
        self._program = program
        self._view = view
        self._links: list[ServerLink] = []
        first_to_answer = next((service for service, _ in servers if not service.walk), None)
        for service, server in servers:
            self._links.append(_link_server(program, service, server, seed, is_first=service is first_to_answer))
        self.records: dict[str, TableStore] = {}  # each server's table, by the environment's name
        self.has_queries = any(module_type.name == "?" and not module_type.arity for module_type in program.alphabet)

    def save(self) -> ExchangeState:
        streams = [deepcopy(link.random) for link in self._links]
        return ExchangeState(streams=streams, records=dict(self.records))

    def restore(self, state: ExchangeState) -> None:
        pairs = zip(self._links, state.streams, strict=True)
        self._links = [link._replace(random=deepcopy(stream)) for link, stream in pairs]
        self.records = dict(state.records)

    @cached_property
    def turtle(self) -> Turtle:
        """The turtle's tables for this model."""
        from lsys.turtle.figure import Turtle

        return Turtle(self._program.alphabet, self._view)

    def figure(self, machine: Machine) -> Figure:
        """The current string as the turtle sees it, after the homomorphism."""
        return _LazyDrawing(self.turtle, machine).figure()

    def answer(self, machine: Machine) -> None:
        """Answer all queries, before a step.

        cpfg draws each string of a model that mentions `?`. So if the homomorphism has side effects, it is applied
        even if no query needs it.
        """
        self._answer_queries(machine, self._links, must_draw=self._program.drawing_has_effects)

    def answer_for_showing(self, machine: Machine, form: Form) -> None:
        """Answer the turtle's queries, but no server's, before the string is shown.

        Before cpfg shows a string, its turtle measures the scene, unless the view has a bounding box. Measuring
        answers the turtle's queries, and leaves the side effects of the homomorphism behind.
        """
        view = self._view
        if view.has_box and form != "scene":
            return
        is_measured = form != "string" and view.picture_settings.from_file and not view.has_box
        must_draw = is_measured and self._program.drawing_has_effects
        if self.has_queries and self._program.alphabet.named(*_TURTLE_QUERIES):
            self._answer_queries(machine, links=[], must_draw=must_draw)
        elif must_draw:
            machine.draw()

    def _answer_queries(self, machine: Machine, links: Sequence[ServerLink], *, must_draw: bool) -> None:
        """Answer the turtle's queries, and the `?E` queries of these servers."""
        from lsys.turtle.scanning import write_answers

        drawn = _LazyDrawing(self.turtle, machine)
        if must_draw:
            drawn.figure()
        string = machine.arrays(writable=True)
        arities = self.turtle.commands.arities
        found = self.turtle.queries(string, machine.spare_memory())
        context = StepContext(
            step=machine.steps + 1,
            alphabet=self._program.alphabet,
            arities=arities,
            string=string,
            figure=drawn.figure,
            cache=machine.cache,
        )

        all_answers = []
        is_for_server = found["op"] == Op.ENVIRONMENT
        if not is_for_server.all():
            all_answers.append(_ask_turtle(_select(found, ~is_for_server), drawn.figure()))
        for link in links:
            addressed = _select(found, is_for_server & link.is_addressed.take(found["code"]))
            if link.follows_homomorphism:
                batch = self._batch_after_homomorphism(machine, link, context, addressed, drawn)
            else:
                batch = QueryBatch(context, addressed, link.service.transmit)
            if len(batch):
                all_answers.append(ask_server(link, batch))
                machine.cache.shrink_to(drawn.spare_memory())
                for record in batch.records:
                    self._store_record(machine, link.service, record, context.step)

        # The answers are written only now, so that no server sees another server's answers.
        for answers in all_answers:
            write_answers(answers.found, np.ascontiguousarray(answers.values, np.float64), arities, string.params)

    def _batch_after_homomorphism(
        self, machine: Machine, link: ServerLink, context: StepContext, found: NDArray[np.void], drawn: _LazyDrawing
    ) -> QueryBatch:
        """The queries that cpfg would send: without those that the homomorphism rewrites, but with those it makes."""
        if len(found):
            found = _without_rewritten(found, drawn.figure())
        original = QueryBatch(context, found, link.service.transmit)

        drawing = drawn.drawing()
        found_in_drawing = self.turtle.queries(drawing.string, machine.spare_memory())
        is_for_server = found_in_drawing["op"] == Op.ENVIRONMENT
        found_in_drawing = _select(found_in_drawing, is_for_server & link.is_addressed.take(found_in_drawing["code"]))
        if drawing.starts is None or len(found_in_drawing) <= len(original):
            return original

        # The homomorphism has made queries, so the server gets the drawn string in place of the derived string.
        unchanged = _LazyDrawing(self.turtle, machine, Drawing(drawing.string, starts=None))
        drawn_context = context._replace(string=drawing.string, figure=unchanged.figure)
        rows = np.searchsorted(found_in_drawing["position"], drawing.starts[original.index()])
        originals = OriginalQueries(original, rows=np.minimum(rows, len(found_in_drawing) - 1))
        return QueryBatch(drawn_context, found_in_drawing, link.service.transmit, originals)

    def _store_record(self, machine: Machine, service: Service, record: Record, step: int) -> None:
        """Add the rows that a server has recorded to the server's table."""
        table = self.records.get(service.label)
        if self._program.start_date is not None:
            record = with_date_renamed(record)
        try:
            check_record_values(record)
            check_record_names(record, table)
        except ValueError as exception:
            raise error(service.at, f"{_who_and_when(service, step)}: {exception}") from None
        self.records[service.label] = append_record(machine, table, record, step, service.at)


def ask_server(link: ServerLink, batch: QueryBatch) -> QueryAnswers:
    """Answer a batch of `?E` queries: call the server's `respond`, and check the result."""
    who = _who_and_when(link.service, batch.context.step)
    with reporting_server_errors(link.service.at, who, hint=partial(stderr_hint, link.server)):
        response = link.server.respond(Queries(batch, link.random))
        values = checked_answer(response, query_count=len(batch), most_params=int(batch.counts.max()))
    if batch.originals is None:
        return QueryAnswers(batch.found, values)
    # A query that the homomorphism has made is not in the derived string, so its answer is dropped.
    return QueryAnswers(batch.originals.batch.found, values[batch.originals.rows])


def _ask_turtle(found: NDArray[np.void], figure: Figure) -> QueryAnswers:
    """Answer `?P`, `?H`, `?L`, `?U` and `?Q` queries."""
    found = _without_rewritten(found, figure)
    return QueryAnswers(found, figure.read(found["position"], found["op"]))


def _link_server(
    program: Program, service: Service, server: Environment, seed: int | None, *, is_first: bool
) -> ServerLink:
    """Work out which queries go to a server, and give the server its random stream."""
    module_names = [f"E.{service.name}"]
    if is_first:
        module_names.append("E")
    is_addressed = np.isin(np.arange(len(program.alphabet)), program.alphabet.named(*module_names))

    # The stream is keyed by name, so that adding a server leaves the other servers' streams as they were.
    spawn_key = (_SERVER_STREAMS, zlib.crc32(service.name.encode()))
    random = np.random.default_rng(np.random.SeedSequence(seed or 0, spawn_key=spawn_key))

    is_from_e_file = not service.name
    has_homomorphism = bool(program.systems[0].homomorphism.rules)
    return ServerLink(service, server, is_addressed, random, follows_homomorphism=is_from_e_file and has_homomorphism)


def _who_and_when(service: Service, step: int) -> str:
    return f"environment '{service.label}', in step {step}"


def _without_rewritten(found: NDArray[np.void], figure: Figure) -> NDArray[np.void]:
    """The queries that the homomorphism does not rewrite. cpfg answers only these."""
    return _select(found, ~figure.hidden(found))


def _select(found: NDArray[np.void], is_chosen: NDArray[np.bool_]) -> NDArray[np.void]:
    """`found[is_chosen]`, but faster: NumPy is slow to index records by a mask, and often all rows are chosen."""
    if is_chosen.all():
        return found
    return found.take(is_chosen.nonzero()[0])


class _LazyDrawing:
    """The current string after the homomorphism. The homomorphism is applied at most once, and only if needed.

    A `drawing` that is given is used in place of the machine's.
    """

    def __init__(self, turtle: Turtle, machine: Machine, drawing: Drawing | None = None) -> None:
        self._turtle = turtle
        self._machine = machine
        self._drawing = drawing
        self._figure: Figure | None = None

    def drawing(self) -> Drawing:
        if self._drawing is None:
            self._drawing = self._machine.draw()
        return self._drawing

    def spare_memory(self) -> float:
        """The bytes that are left of the memory limit, beside what has been drawn."""
        return self._figure.budget.spare if self._figure else self._machine.spare_memory()

    def figure(self) -> Figure:
        if self._figure is None:
            from lsys.turtle.figure import Figure

            self._figure = Figure(self._turtle, self.drawing(), self._machine.spare_memory())
        return self._figure
