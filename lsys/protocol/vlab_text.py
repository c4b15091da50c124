"""vlab's text protocol: writes a step's queries for an environmental program, and reads the program's answers.

A query is sent as these lines. All parts but the id and the `E(...)` are optional:

    2 E(1,0.5)L(3)      the query's id, its parameters, and the following module
     P:0 1 0            a line for each wanted value of the turtle
    Dbegin ... Dend     the polygons of the following module

The queries come in chunks, and each chunk ends with the line `Control: FLAGS STEP`. An answer is `2 E(0,0.5)`.

For speed, the text of a whole step is formatted and parsed in bulk, and never by a loop over the queries.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import widths
from lsys.engine.spans import spans
from lsys.protocol.queries import Queries, batch_of
from lsys.protocol.query_batch import QueryBatch
from lsys.protocol.server_errors import ServerError

_Texts = NDArray[Any]  # a Python string for each query, with dtype object, so that `+` joins the strings row by row

# The turtle's values that a program can ask for, in the order in which they are sent.
TURTLE_VECTORS = ("position", "heading", "left", "up")
TURTLE_VALUES = (*TURTLE_VECTORS, "line width", "scale factor")
CONVERSION = re.compile(r"%[-+ #0]*\d{0,2}(?:\.\d{0,2})?l?[eEfgG]")  # of one number, in a printf format

# The flags of a `Control:` line.
_FIRST_CHUNK = 1
_LAST_CHUNK = 4
_EXIT = 8
EXIT_MESSAGE = b"Control: %d 0\n" % _EXIT

_QUERIES_PER_CHUNK = 100
_MAX_PARAMETERS = 20  # the programs have no room for more
_HOMOMORPHISM_ID = 1  # as in cpfg, all queries that the homomorphism makes have this id
_FIRST_ID = 2  # every other query's id is its row plus this
_QUERY_SYMBOLS = 2  # `?` and `E`
_END = "\0"  # ends the part of a template that belongs to one query

_ANSWER = re.compile(rb"(?m)^ *(\d{1,18})[ ,;:]+E\(([^()\n]*)\)")  # the groups are the id and the list of parameters
_CONTROL_FLAGS = re.compile(rb"(?m)^Control: *(\d+)")
_OPTIONAL_NUMBER = rb" *(?:[-+]?(?:[\d.]{1,60}(?:e[-+]?\d{1,4})?|inf|nan) *)?"
_VALID_ANSWER = rb" *\d{1,18}[ ,;:]+E(?:\((?i:%s(?:,%s)*)\))?" % (_OPTIONAL_NUMBER, _OPTIONAL_NUMBER)
_VALID_CONTROL = rb"Control: *\d{1,9}[ \d]*"
# A line that is not blank, not an answer and not a control line.
STRAY_LINE = re.compile(rb"(?m)^(?!(?:%s|%s)?[ \r]*$).+\n?" % (_VALID_ANSWER, _VALID_CONTROL))


class InterpretedModule(NamedTuple):
    """One entry of a `.e` file's `interpreted modules`: modules whose polygons the program wants."""

    symbol: str  # the first character of the module's name, or "all"
    arity: int | None  # None for any number of parameters


class WireLayout(NamedTuple):
    """What a `.e` file wants sent with each query."""

    turtle_formats: Mapping[str, str]  # printf formats, by the names in TURTLE_VALUES
    sends_following: bool
    interpreted: frozenset[InterpretedModule]


class VlabRequest(NamedTuple):
    """All that is sent to a program in one step."""

    text: bytes
    chunk_count: int


class _FollowingModules(NamedTuple):
    """The module after each query."""

    texts: _Texts
    is_interpreted: NDArray[np.bool_]  # whether the program wants the module's polygons


# Writing queries.


def write_request(queries: Queries, layout: WireLayout) -> VlabRequest:
    """The text of one step's queries."""
    if queries.counts.max() > _MAX_PARAMETERS:
        raise ValueError(f"vlab's programs take at most {_MAX_PARAMETERS} parameters in a query")
    batch = batch_of(queries)
    texts = _format_rows(f"%d E{_END}" * len(batch), _query_ids(batch))
    texts += _format_parameters(queries.params, queries.counts)

    is_interpreted = np.zeros(len(batch), np.bool_)
    if layout.sends_following:
        following = _following_modules(batch, layout)
        texts += following.texts
        is_interpreted = following.is_interpreted
    texts += "\n"

    for name in TURTLE_VALUES:
        if name in layout.turtle_formats:
            texts += _format_turtle_lines(queries, name, layout.turtle_formats[name])

    if is_interpreted.any():
        polygons = _wanted_polygons(batch, is_interpreted)
        texts[is_interpreted] += "Dbegin\n" + polygons[is_interpreted] + "Dend\n"
    return _join_in_chunks(texts, steps_done=queries.step - 1)


def _query_ids(batch: QueryBatch) -> NDArray[Any]:
    if batch.originals is None:
        return np.arange(len(batch)) + _FIRST_ID
    ids = np.full(len(batch), _HOMOMORPHISM_ID)
    ids[batch.originals.rows] = batch.originals.rows + _FIRST_ID
    return ids


def _join_in_chunks(texts: _Texts, steps_done: int) -> VlabRequest:
    """Join the queries' texts, with a control line after each chunk. This changes `texts`."""
    # A view of the last query of each chunk, except that of the last chunk.
    chunk_ends = texts[_QUERIES_PER_CHUNK - 1 : -1 : _QUERIES_PER_CHUNK]
    chunk_ends[:1] += f"Control: {_FIRST_CHUNK} 0\n"
    chunk_ends[1:] += "Control: 0 0\n"
    chunk_count = len(chunk_ends) + 1
    last_flags = _LAST_CHUNK
    if chunk_count == 1:
        last_flags |= _FIRST_CHUNK
    text = "".join(texts.tolist()) + f"Control: {last_flags} {steps_done}\n"
    return VlabRequest(text.encode(), chunk_count)


def _format_rows(template: str, values: NDArray[Any]) -> _Texts:
    """Fill a printf template for all queries at once, and cut the result at each _END."""
    filled = template % tuple(values.ravel().tolist())
    return np.array(filled.split(_END)[:-1], object)


@np.errstate(over="ignore")
def _to_float32(values: NDArray[Any]) -> NDArray[np.float32]:
    """The values in the precision of cpfg. A value that is too large becomes infinite."""
    return values.astype(np.float32)


def _parameter_template(count: int) -> str:
    if count == 0:
        return _END
    conversions = ",".join(["%g"] * count)
    return f"({conversions}){_END}"


_PARAMETER_TEMPLATES = np.array([_parameter_template(count) for count in range(_MAX_PARAMETERS + 1)], object)


def _format_parameters(params: NDArray[Any], counts: NDArray[Any]) -> _Texts:
    """The first `counts[i]` numbers of each row i, as "(1,2.5)". A row with no numbers gives ""."""
    template = "".join(_PARAMETER_TEMPLATES[counts].tolist())
    is_used = np.arange(params.shape[1]) < counts[:, np.newaxis]
    return _format_rows(template, _to_float32(params)[is_used])


def _format_turtle_lines(queries: Queries, name: str, line_format: str) -> _Texts:
    """One of the TURTLE_VALUES at each query. A format may take fewer numbers than a vector has."""
    if name == "line width":
        values = queries.width[:, np.newaxis]
    elif name == "scale factor":
        values = batch_of(queries).frames.scale[:, np.newaxis]
    else:
        values = getattr(queries, name)
    number_count = len(CONVERSION.findall(line_format.replace("%%", "")))
    return _format_rows(f"{line_format}\n{_END}" * len(queries), _to_float32(values)[:, :number_count])


def _following_modules(batch: QueryBatch, layout: WireLayout) -> _FollowingModules:
    """The module after each query. For a query of the derived string, this is the module before the homomorphism."""
    following = _next_modules(batch, layout)
    if batch.originals is not None:
        original = _next_modules(batch.originals.batch, layout)
        following.texts[batch.originals.rows] = original.texts
        following.is_interpreted[batch.originals.rows] = original.is_interpreted
    return following


def _next_modules(batch: QueryBatch, layout: WireLayout) -> _FollowingModules:
    """The module after each query, in the batch's own string.

    To cpfg, that module is the very next symbol, even a `?`, or two symbols if the first is `@` or `~`.
    """
    context = batch.context
    types = context.string.types
    last_position = len(types) - 1
    positions = batch.index() + _QUERY_SYMBOLS
    exists = positions <= last_position
    first_types = types[np.minimum(positions, last_position)]
    has_two_symbols = np.isin(first_types, context.alphabet.named("@", "~")) & (positions < last_position)
    last_types = np.where(has_two_symbols, types[np.minimum(positions + 1, last_position)], first_types)

    # The last symbol has the parameters. They are stored after those of the query and of any first symbol.
    type_widths = widths(context.alphabet)
    offsets = batch.found["offset"] + type_widths[batch.found["code"]]
    offsets += np.where(has_two_symbols, type_widths[first_types], 0)
    counts = np.where(exists, np.minimum(context.arities[last_types], _MAX_PARAMETERS), 0)
    params = batch.gather_params(offsets, counts)

    names = batch.names.astype(object)
    texts = np.where(has_two_symbols, names[first_types], "") + np.where(exists, names[last_types], "")
    texts += _format_parameters(params, counts)

    initials = batch.names.astype("U1")[first_types]
    return _FollowingModules(texts, is_interpreted=exists & _is_listed(initials, counts, layout.interpreted))


def _is_listed(
    initials: NDArray[np.str_], counts: NDArray[Any], interpreted: frozenset[InterpretedModule]
) -> NDArray[np.bool_]:
    """Which modules match an entry of `interpreted modules`, by first character and number of parameters."""
    is_listed = np.zeros(len(initials), np.bool_)
    for entry in interpreted:
        matches = np.ones(len(initials), np.bool_)
        if entry.symbol != "all":
            matches &= initials == entry.symbol
        if entry.arity is not None:
            matches &= counts == entry.arity
        is_listed |= matches
    return is_listed


def _wanted_polygons(batch: QueryBatch, is_interpreted: NDArray[np.bool_]) -> _Texts:
    """The polygons of each query's following module. A row that is not interpreted may be left empty."""
    originals = batch.originals
    if originals is None:
        return _format_polygons(batch)
    # The shapes of the whole drawn string are computed only if a query that the homomorphism has made needs them.
    is_needed = is_interpreted.sum() > is_interpreted[originals.rows].sum()
    polygons = _format_polygons(batch) if is_needed else np.full(len(batch), "", object)
    polygons[originals.rows] = _format_polygons(originals.batch)
    return polygons


def _format_polygons(batch: QueryBatch) -> _Texts:
    """For each query, the polygons and facets of its following module: the line "polygon", and a line per corner."""
    shapes = batch.uncut_shapes()
    polygons = shapes.polygons
    facets = shapes.facets
    corner_counts = np.concatenate([polygons["count"], np.full(len(facets), 3)])  # a facet is a triangle
    polygon_corners = shapes.vertices[spans(polygons["first"], polygons["count"])]
    facet_corners = shapes.nodes["position"][facets["nodes"].ravel()]

    # These arrays have a row for each corner.
    corners = np.concatenate([polygon_corners, facet_corners])
    owners = np.concatenate([polygons["owner"], facets["owner"]]).repeat(corner_counts)
    is_first_corner = spans(0, corner_counts) == 0
    templates = np.empty(len(corners), object)
    templates.fill("%g %g %g\n")
    templates[is_first_corner] = "polygon\n%g %g %g\n"

    by_owner = np.argsort(owners, kind="stable")
    query_ends = np.searchsorted(owners[by_owner], np.arange(len(batch)), side="right")
    # _END is wrapped as an object, because NumPy's own strings drop a final NUL.
    templates = np.insert(templates[by_owner], query_ends, np.array(_END, object))
    return _format_rows("".join(templates.tolist()), _to_float32(corners[by_owner]))


# Reading answers.


def count_answered_chunks(lines: bytes) -> int:
    """How many chunks of queries these lines finish. A program ends its reply to each chunk with _LAST_CHUNK."""
    return sum(1 for flags in _CONTROL_FLAGS.findall(lines) if int(flags) & _LAST_CHUNK)


def read_answers(text: bytes, queries: Queries) -> NDArray[np.float64]:
    """The queries' new parameters. A parameter that the answers leave out keeps its value.

    `text` must have no STRAY_LINE.
    """
    params = queries.params.copy()
    answers = _ANSWER.findall(text)
    if not answers:
        return params
    id_texts, lists = zip(*answers, strict=True)
    list_lengths = np.array([listed.count(b",") + 1 for listed in lists], np.int64)

    # These arrays have an item for each place in each answer's list.
    words = np.array(b",".join(lists).replace(b" ", b"").split(b","))
    ids = np.array(id_texts).astype(np.int64).repeat(list_lengths)
    columns = spans(0, list_lengths)

    is_used = (words != b"") & (ids != _HOMOMORPHISM_ID)
    rows = ids[is_used] - _FIRST_ID
    columns = columns[is_used]
    _check_places(rows=rows, columns=columns, counts=queries.counts)
    try:
        params[rows, columns] = words[is_used].astype(np.float64)
    except ValueError as exception:
        raise ServerError(f"an answer holds something that is no number: {exception}") from exception
    return params


def _check_places(*, rows: NDArray[Any], columns: NDArray[Any], counts: NDArray[Any]) -> None:
    """Raise ServerError unless each row is a query, and each column is one of that query's `counts` parameters."""
    is_unknown = (rows < 0) | (rows >= len(counts))
    if is_unknown.any():
        unknown_id = rows[is_unknown][0] + _FIRST_ID
        raise ServerError(f"it answered a query with the id {unknown_id}, which was not sent")
    is_extra = columns >= counts[rows]
    if is_extra.any():
        row = rows[is_extra][0]
        raise ServerError(f"the answer to query {row + 1} has more parameters than the query's {counts[row]}")
