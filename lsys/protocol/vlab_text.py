"""The text in which vlab's programs get queries and give answers. Each is written or read all at once."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lsys.engine.module_string import widths
from lsys.engine.spans import spans
from lsys.protocol.queries import Queries
from lsys.protocol.server_errors import ServerError

FIRST_CHUNK, LAST_CHUNK, EXIT = 1, 4, 8
CHUNK = 100  # queries
MOST_PARAMETERS = 20  # the programs have no room for more
TURTLE = ("position", "heading", "left", "up", "line width", "scale factor")  # in the order in which they are sent
CONVERSION = re.compile(r"%[-+ #0]*\d{0,2}(?:\.\d{0,2})?l?[eEfgG]")
_UNANSWERED, _FIRST_ID = 1, 2  # as in cpfg, all queries that the homomorphism makes have the id 1
_REPLY = re.compile(rb"(?m)^ *(\d{1,18})[ ,;:]+E\(([^()\n]*)\)")
_NUMBER = rb" *(?:[-+]?(?:[\d.]{1,60}(?:e[-+]?\d{1,4})?|inf|nan) *)?"
STRAY = re.compile(
    rb"(?m)^(?!(?: *\d{1,18}[ ,;:]+E(?:\((?i:%s(?:,%s)*)\))?|Control: *\d{1,9}[ \d]*)?[ \r]*$).+\n?"
    % (_NUMBER, _NUMBER)
)
CONTROL = re.compile(rb"(?m)^Control: *(\d+)")


class WireLayout(NamedTuple):
    """What a `.e` file wants sent with each query."""

    formats: Mapping[str, str]  # by the names in TURTLE
    following: bool
    interpreted: frozenset[tuple[str, int | None]]  # first symbols, or "all", each with a number of parameters


def written(queries: Queries, layout: WireLayout) -> tuple[bytes, int]:
    """A step's transmission, and the number of its chunks."""
    if queries.counts.max() > MOST_PARAMETERS:
        raise ValueError(f"vlab's programs take at most {MOST_PARAMETERS} parameters in a query")
    count, (rows, derived) = len(queries), queries._derived or (np.arange(len(queries)), queries)
    ids = np.full(count, _UNANSWERED)
    ids[rows] = rows + _FIRST_ID
    lines = _pieces("%d E\0" * count, ids) + _bracketed(queries.params, queries.counts)
    drawn = np.zeros(count, np.bool_)
    if layout.following:
        texts, drawn = _following(queries, layout)
        if derived is not queries:
            texts[rows], drawn[rows] = _following(derived, layout)
        lines += texts
    lines += "\n"
    for name in (name for name in TURTLE if name in layout.formats):
        form = layout.formats[name]
        values = _single(_turtle(queries, name))[:, : len(CONVERSION.findall(form.replace("%%", "")))]
        lines += _pieces((form + "\n\0") * count, values)
    if drawn.any():
        polygons = _polygons(queries) if drawn.sum() > drawn[rows].sum() else np.full(count, "", object)
        polygons[rows] = _polygons(derived)
        lines[drawn] += "Dbegin\n" + polygons[drawn] + "Dend\n"
    ends = lines[CHUNK - 1 : -1 : CHUNK]
    ends[:1] += f"Control: {FIRST_CHUNK} 0\n"
    ends[1:] += "Control: 0 0\n"
    last = f"Control: {LAST_CHUNK | FIRST_CHUNK * (not len(ends))} {queries.step - 1}\n"
    return ("".join(lines.tolist()) + last).encode(), len(ends) + 1


def answers(text: bytes, queries: Queries) -> NDArray[np.float64]:
    """The queries' parameters after the replies in `text`, which has no STRAY line. What they leave out stays."""
    values, replies = queries.params.copy(), _REPLY.findall(text)
    if not replies:
        return values
    ids, lists = zip(*replies, strict=True)
    rows = np.array(ids).astype(np.int64) - _FIRST_ID
    counts = np.fromiter(map(bytes.count, lists, [b","] * len(lists)), np.int64) + 1
    words = np.array(b",".join(lists).replace(b" ", b"").split(b","))
    rows, columns = rows.repeat(counts), spans(0, counts)
    given = (words != b"") & (rows != _UNANSWERED - _FIRST_ID)
    rows, columns = rows[given], columns[given]
    if (unknown := (rows < 0) | (rows >= len(queries))).any():
        raise ServerError(f"it answered a query with the id {rows[unknown][0] + _FIRST_ID}, which was not sent")
    if (beyond := columns >= queries.counts[rows]).any():
        row = rows[beyond][0]
        raise ServerError(f"the answer to query {row + 1} has more parameters than the query's {queries.counts[row]}")
    try:
        values[rows, columns] = words[given].astype(np.float64)
    except ValueError as fault:
        raise ServerError(f"an answer holds something that is no number: {fault}") from fault
    return values


@np.errstate(over="ignore")
def _single(values: NDArray[Any]) -> NDArray[np.float32]:
    return values.astype(np.float32)


def _pieces(template: str, values: NDArray[Any]) -> NDArray[Any]:
    """The texts into which NULs divide the filled template."""
    return np.array((template % tuple(values.ravel().tolist())).split("\0")[:-1], object)


def _bracketed(params: NDArray[Any], counts: NDArray[Any]) -> NDArray[Any]:
    templates = np.array(["\0", *(f"({','.join(['%g'] * n)})\0" for n in range(1, MOST_PARAMETERS + 1))], object)
    return _pieces("".join(templates[counts].tolist()), _single(params)[np.arange(params.shape[1]) < counts[:, None]])


def _turtle(queries: Queries, name: str) -> NDArray[np.float64]:
    if name in ("line width", "scale factor"):
        return queries._frame[3][:, int(name == "scale factor") :]
    vectors: NDArray[np.float64] = getattr(queries, name)
    return vectors


def _following(queries: Queries, layout: WireLayout) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The module after each query as text, and whether what it draws is wanted.

    To cpfg it is the very next symbol, even a `?`, or two symbols if the first is `@` or `~`.
    """
    situation, found = queries._situation, queries._found
    types, names, sizes = situation.string.types, queries.names.astype(object), widths(situation.alphabet)
    places = found["position"].astype(np.int64) + 2
    present = places < len(types)
    first = types[np.minimum(places, len(types) - 1)]
    double = np.isin(first, situation.alphabet.named("@", "~")) & (places + 1 < len(types))
    last = types[np.minimum(places + double, len(types) - 1)]
    counts = np.minimum(situation.arities[last], MOST_PARAMETERS) * present
    params = queries._gather(found["offset"] + sizes[found["code"]] + sizes[first] * double, counts)
    texts = np.where(double, names[first], "") + np.where(present, names[last], "") + _bracketed(params, counts)
    drawn, initials = np.zeros(len(queries), np.bool_), queries.names.astype("U1")[first]
    for symbol, arity in layout.interpreted:
        drawn |= present & ((initials == symbol) | (symbol == "all")) & (arity is None or counts == arity)
    return texts, drawn


def _polygons(queries: Queries) -> NDArray[Any]:
    """For each query, the polygons and facets of its following module."""
    shapes = queries.shapes
    polygons, facets = shapes.polygons, shapes.facets
    counts = np.concatenate([polygons["count"], np.full(len(facets), 3)])
    corners = shapes.vertices[spans(polygons["first"], polygons["count"])]
    corners = np.concatenate([corners, shapes.nodes["position"][facets["nodes"].ravel()]])
    owners = np.concatenate([polygons["owner"], facets["owner"]]).repeat(counts)
    order = np.argsort(owners, kind="stable")
    templates = np.array(["%g %g %g\n", "polygon\n%g %g %g\n"], object)[(spans(0, counts) == 0).astype(int)[order]]
    ends = np.searchsorted(owners[order], np.arange(len(queries)), side="right")
    return _pieces("".join(np.insert(templates, ends, np.array("\0", object)).tolist()), _single(corners[order]))
