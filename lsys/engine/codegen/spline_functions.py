"""Machine code for `func`, `curveX`, `curveY`, `curveZ` and `curveGAL`, which read the view file's splines.

A *graph* is a function y(x), and a *curve* is a path in space. All of a model's splines share one constant table of
cubics, in which the graphs come before the curves. Splines are numbered from 0.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from lsys.engine.codegen.emit import FLOAT, INT, VOID, Array, Value
from lsys.engine.codegen.unit import Routine, subroutine
from lsys.language.splines import Spline

_TOLERANCE = 0.001  # cpfg stops its search for x this near, and models' results depend on that
_MOST_HALVINGS = 60
_AXES = 3
_COEFFICIENTS = 4  # of a cubic
_X = 0
_Y = 1


class _Samples(NamedTuple):
    """A graph's values at evenly spaced x from 0 to 1. With two or fewer, the graph is not tabulated."""

    values: Array
    size: Value


class _ArcLengths(NamedTuple):
    """A curve's length from its start, at evenly spaced values of its parameter."""

    values: Array
    last_index: Value


def _look_up(f: Routine, name: str, values: Sequence[int], index: Value) -> Value:
    return f.table(name, INT, lambda: values).at(index).get()


def _starts(sizes: Iterable[int]) -> list[int]:
    """Where each of several parts starts, if they are stored one after another."""
    return [0, *accumulate(sizes)]


def _clamp_to_unit(x: Value) -> Value:
    """The nearest number from 0 to 1. NaN gives 0."""
    return (x > 1.0).choose(1.0, (x > 0.0).choose(x, 0.0))


def _all_coefficients(splines: Iterable[Spline]) -> list[float]:
    coefficients: list[float] = []
    for spline in splines:
        for piece in spline.pieces:
            for cubic in piece:
                coefficients += cubic
    return coefficients


@subroutine(FLOAT, INT, INT, FLOAT)
def _coordinate(f: Routine, spline: Value, axis: Value, parameter: Value) -> Value:
    """One coordinate of a spline's point. The `parameter` runs from 0 to 1 over the whole spline."""
    splines = [graph.spline for graph in f.program.graphs] + [curve.spline for curve in f.program.curves]
    piece_counts = [len(each.pieces) for each in splines]
    count = _look_up(f, "piece_counts", piece_counts, spline)
    first_piece = _look_up(f, "first_pieces", _starts(piece_counts), spline)
    scaled = parameter * count.to_float()
    piece = (scaled.to_int() < count).choose(scaled.to_int(), count - 1)
    cubics = f.table("cubics", FLOAT, lambda: _all_coefficients(splines))
    cubic = cubics.skip(((first_piece + piece) * _AXES + axis) * _COEFFICIENTS)
    t = scaled - piece.to_float()
    return cubic.at(0) + t * (cubic.at(1) + t * (cubic.at(2) + t * cubic.at(3)))


# Graphs.


@subroutine(FLOAT, INT, FLOAT)
def _bisect_graph(f: Routine, graph: Value, x: Value) -> Value:
    """The graph's y at x, found by bisecting the spline's parameter."""
    parameter = f.variable(0.5)
    step = f.variable(0.25)
    done = f.label()
    with f.counting(0, _MOST_HALVINGS):
        miss = _coordinate(f, graph, f.constant(_X), parameter.get()) - x
        f.jump_if(f.math("fabs", miss) <= _TOLERANCE, done)
        parameter.add((miss > 0.0).choose(0.0 - step, step))
        step.set(step * 0.5)
    f.place(done)
    return _coordinate(f, graph, f.constant(_Y), parameter.get())


def _samples(f: Routine, graph: Value) -> _Samples:
    sizes = [each.samples for each in f.program.graphs]
    start = _look_up(f, "first_samples", _starts(sizes), graph)
    values = Array(f.state, FLOAT).skip(start + f.layout.samples)
    return _Samples(values, size=_look_up(f, "sample_counts", sizes, graph))


@subroutine(VOID)
def tabulate(f: Routine) -> None:
    """Compute the samples of every graph, at the start of a run."""
    with f.counting(0, len(f.program.graphs)) as graph:
        samples = _samples(f, graph)
        with f.when(samples.size > 2), f.counting(0, samples.size) as index:
            sample = samples.values.at(index)
            sample.set(_bisect_graph(f, graph, index.to_float() / (samples.size - 1).to_float()))


@subroutine(FLOAT, INT, FLOAT)
def graph_at(f: Routine, graph: Value, x: Value) -> Value:
    """`func`: the graph's y at x, interpolated between its samples if it has them."""
    samples = _samples(f, graph)
    size = samples.size
    with f.when(size <= 2):
        f.give(_bisect_graph(f, graph, _clamp_to_unit(x)))
    scaled = _clamp_to_unit(x) * (size - 1).to_float()
    below = (scaled.to_int() < size - 1).choose(scaled.to_int(), size - 2)
    fraction = scaled - below.to_float()
    return (1.0 - fraction) * samples.values.at(below) + fraction * samples.values.at(below + 1)


# Curves.


def _arc_lengths(f: Routine, curve: Value) -> _ArcLengths:
    curves = f.program.curves
    sizes = [len(each.lengths) for each in curves]
    start = _look_up(f, "first_lengths", _starts(sizes), curve)
    table = f.table("lengths", FLOAT, lambda: [length for each in curves for length in each.lengths])
    values = table.skip(start)
    return _ArcLengths(values, last_index=_look_up(f, "last_lengths", [size - 1 for size in sizes], curve))


def curve_length(f: Routine, curve: Value) -> Value:
    """`curveGAL`: the whole length of a curve."""
    lengths = _arc_lengths(f, curve)
    return lengths.values.at(lengths.last_index).get()


@subroutine(FLOAT, INT, FLOAT)
def curve_at(f: Routine, axis: int, curve: Value, share: Value) -> Value:
    """One coordinate of the point at this share of a curve's length."""
    table = _arc_lengths(f, curve)
    lengths = table.values
    wanted = _clamp_to_unit(share) * lengths.at(table.last_index)
    low = f.variable(0)
    high = f.variable(table.last_index)
    with f.loop() as loop:
        f.jump_if(high - low <= 1, loop.done)
        middle = (low + high) >> 1
        is_beyond = lengths.at(middle) > wanted
        low.set(is_beyond.choose(low.get(), middle))
        high.set(is_beyond.choose(middle, high))
    fraction = _clamp_to_unit((wanted - lengths.at(low)) / (lengths.at(high) - lengths.at(low)))
    parameter = (low.to_float() + fraction) / table.last_index.to_float()
    return _coordinate(f, curve + len(f.program.graphs), f.constant(axis), parameter)
