"""Machine code for `func`, `curveX` and their kin. All of a model's splines share one constant table of cubics."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import accumulate

from lsys.engine.codegen.emit import FLOAT, INT, VOID, Array, Value
from lsys.engine.codegen.unit import Routine, subroutine

# cpfg stops its search for x this near, and models' results depend on that.
_TOLERANCE = 0.001
_MOST_HALVINGS = 60


def _column(f: Routine, name: str, values: Callable[[], Sequence[int]], row: Value) -> Value:
    return f.table(name, INT, values).at(row).get()


def _within_unit(x: Value) -> Value:
    return (x > 1.0).choose(1.0, (x > 0.0).choose(x, 0.0))


@subroutine(FLOAT, INT, INT, FLOAT)
def _coordinate(f: Routine, spline: Value, axis: Value, share: Value) -> Value:
    """Splines are numbered from 0, the graphs before the curves. `share` is from 0 to 1."""
    splines = [graph.spline for graph in f.program.graphs] + [curve.spline for curve in f.program.curves]
    count = _column(f, "piece_counts", lambda: [len(s.pieces) for s in splines], spline)
    first = _column(f, "first_pieces", lambda: [0, *accumulate(len(s.pieces) for s in splines)], spline)
    place = share * count.to_float()
    piece = (place.to_int() < count).choose(place.to_int(), count - 1)
    cubics = f.table("cubics", FLOAT, lambda: [c for s in splines for p in s.pieces for cubic in p for c in cubic])
    cubic, t = cubics.skip(((first + piece) * 3 + axis) * 4), place - piece.to_float()
    return cubic.at(0) + t * (cubic.at(1) + t * (cubic.at(2) + t * cubic.at(3)))


@subroutine(FLOAT, INT, FLOAT)
def _search(f: Routine, graph: Value, x: Value) -> Value:
    share, step, done = f.variable(0.5), f.variable(0.25), f.label()
    with f.counting(0, _MOST_HALVINGS):
        miss = _coordinate(f, graph, f.constant(0), share.get()) - x
        f.jump_if(f.math("fabs", miss) <= _TOLERANCE, done)
        share.add((miss > 0.0).choose(0.0 - step, step))
        step.set(step * 0.5)
    f.place(done)
    return _coordinate(f, graph, f.constant(1), share.get())


def _samples(f: Routine, graph: Value) -> tuple[Array, Value]:
    """A graph's table, which lies among the run's variables, and its size."""
    sizes = [graph.samples for graph in f.program.graphs]
    start = _column(f, "first_samples", lambda: [0, *accumulate(sizes)], graph)
    table = Array(f.state, FLOAT).skip(start + f.layout.samples)
    return table, _column(f, "sample_counts", lambda: sizes, graph)


@subroutine(VOID)
def tabulate(f: Routine) -> None:
    with f.counting(0, len(f.program.graphs)) as graph:
        table, size = _samples(f, graph)
        with f.when(size > 2), f.counting(0, size) as index:
            table.at(index).set(_search(f, graph, index.to_float() / (size - 1).to_float()))


@subroutine(FLOAT, INT, FLOAT)
def graph_at(f: Routine, graph: Value, x: Value) -> Value:
    table, size = _samples(f, graph)
    with f.when(size <= 2):
        f.give(_search(f, graph, _within_unit(x)))
    place = _within_unit(x) * (size - 1).to_float()
    below = (place.to_int() < size - 1).choose(place.to_int(), size - 2)
    share = place - below.to_float()
    return (1.0 - share) * table.at(below) + share * table.at(below + 1)


def _lengths(f: Routine, curve: Value) -> tuple[Array, Value]:
    """A curve's lengths from its start, and the index of the last."""
    curves = f.program.curves
    start = _column(f, "first_lengths", lambda: [0, *accumulate(len(c.lengths) for c in curves)], curve)
    table = f.table("lengths", FLOAT, lambda: [length for c in curves for length in c.lengths])
    return table.skip(start), _column(f, "last_lengths", lambda: [len(c.lengths) - 1 for c in curves], curve)


def curve_length(f: Routine, curve: Value) -> Value:
    lengths, last = _lengths(f, curve)
    return lengths.at(last).get()


@subroutine(FLOAT, INT, FLOAT)
def curve_at(f: Routine, axis: int, curve: Value, share: Value) -> Value:
    """`share` is of the curve's length."""
    lengths, last = _lengths(f, curve)
    wanted, low, high = _within_unit(share) * lengths.at(last), f.variable(0), f.variable(last)
    with f.loop() as loop:
        f.jump_if(high - low <= 1, loop.done)
        middle = (low + high) >> 1
        beyond = lengths.at(middle) > wanted
        low.set(beyond.choose(low.get(), middle))
        high.set(beyond.choose(middle, high))
    between = _within_unit((wanted - lengths.at(low)) / (lengths.at(high) - lengths.at(low)))
    along = (low.to_float() + between) / last.to_float()
    return _coordinate(f, curve + len(f.program.graphs), f.constant(axis), along)
