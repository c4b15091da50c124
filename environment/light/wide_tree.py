"""A tree of boxes with eight children to a node, which a ray tests at once with vector instructions."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from lsys.geometry.vectors import Vector
from lsys.jit.kernel import intrinsic, kernel, part

from ..spatial import bvh

WIDTH = 8
STACK_SIZE = 1024  # seven for each level of the deepest tree that 63-bit Morton codes and 2^31 items can make
_PADDING = 1e-6  # covers the rounding of boxes and rays to 32 bits, in a scene of size 1


class WideTree(NamedTuple):
    planes: NDArray[np.float32]  # by node: low x, y and z, then high x, y and z, each for every child
    children: NDArray[np.int32]  # a node's row, or for an item i, ~i


def wide_tree(low: NDArray[np.float64], high: NDArray[np.float64]) -> WideTree:
    """Over finite boxes within about 1 of the origin. Node 0 is the root."""
    binary = bvh.index(low, high)
    most = len(low) + 1
    tree = WideTree(np.empty((most, 6, WIDTH), np.float32), np.empty((most, WIDTH), np.int32))
    count = _widen(binary, np.zeros(most, np.int64), tree)
    return WideTree(tree.planes[:count], tree.children[:count])


@part
def _surface(node: Any) -> float:
    x, y, z = node["high"][0] - node["low"][0], node["high"][1] - node["low"][1], node["high"][2] - node["low"][2]
    surface: float = x * y + y * z + z * x
    return surface


@kernel
def _widen(binary: NDArray[np.void], roots: NDArray[np.int64], tree: WideTree) -> int:
    """Each wide node takes a binary one's descendants, opening the largest until it has eight."""
    count, row = 1, 0
    while row < count:
        slots, used = tree.children[row], min(len(binary), 1)
        slots[0] = roots[row]
        while used < WIDTH:
            largest, most = -1, -1.0
            for slot in range(used):
                if binary[slots[slot]]["item"] < 0 and _surface(binary[slots[slot]]) > most:
                    largest, most = slot, _surface(binary[slots[slot]])
            if largest < 0:
                break
            slots[largest] += 1
            slots[used] = binary[slots[largest]]["after"]
            used += 1
        for slot in range(WIDTH):
            for axis in range(3):
                tree.planes[row, axis, slot] = binary[slots[slot]]["low"][axis] - _PADDING if slot < used else 1e9
                tree.planes[row, 3 + axis, slot] = binary[slots[slot]]["high"][axis] + _PADDING if slot < used else -1e9
            if slot < used and binary[slots[slot]]["item"] >= 0:
                slots[slot] = ~binary[slots[slot]]["item"]
            elif slot < used:
                roots[count], slots[slot] = slots[slot], count
                count += 1
        row += 1
    return count


class RayProbe(NamedTuple):
    """A ray, made ready for boxes."""

    origin: tuple[np.float32, np.float32, np.float32]
    slowness: tuple[np.float32, np.float32, np.float32]  # 1 over the direction
    first: tuple[int, int, int]  # on each axis, the plane of a box that it reaches first


@part
def probe(origin: Vector, direction: Vector) -> RayProbe:
    x, y, z = (
        np.float32(1 / (direction[0] if abs(direction[0]) > 1e-20 else 1e-20)),
        np.float32(1 / (direction[1] if abs(direction[1]) > 1e-20 else 1e-20)),
        np.float32(1 / (direction[2] if abs(direction[2]) > 1e-20 else 1e-20)),
    )
    start = np.float32(origin[0]), np.float32(origin[1]), np.float32(origin[2])
    return RayProbe(start, (x, y, z), (3 * int(x < 0), 1 + 3 * int(y < 0), 2 + 3 * int(z < 0)))


def _emit_box_test(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    planes, entries = (context.make_array(signature.args[i])(context, builder, arguments[i]).data for i in (0, 4))
    _, row, ray, reach, _ = arguments
    vector, index = ir.VectorType(ir.FloatType(), WIDTH), row.type

    def spread(value: Any) -> Any:
        lanes = ir.VectorType(ir.IntType(32), WIDTH)([0] * WIDTH)
        return builder.shuffle_vector(builder.insert_element(vector(None), value, index(0)), vector(None), lanes)

    def distances(plane: Any, axis: int) -> Any:
        start = builder.mul(builder.add(builder.mul(row, index(6)), plane), index(WIDTH))
        places = builder.load(builder.bitcast(builder.gep(planes, [start]), vector.as_pointer()), align=4)
        origin, slowness = (spread(builder.extract_value(ray, [field, axis])) for field in (0, 1))
        return builder.fmul(builder.fsub(places, origin), slowness)

    enters, leaves = vector([0.0] * WIDTH), spread(reach)
    for axis in range(3):
        first = builder.extract_value(ray, [2, axis])
        near, far = distances(first, axis), distances(builder.sub(index(2 * axis + 3), first), axis)
        enters = builder.select(builder.fcmp_ordered(">", near, enters), near, enters)
        leaves = builder.select(builder.fcmp_ordered("<", far, leaves), far, leaves)
    builder.store(enters, builder.bitcast(entries, vector.as_pointer()), align=4)
    return builder.zext(builder.bitcast(builder.fcmp_ordered("<=", enters, leaves), ir.IntType(WIDTH)), index)


@intrinsic
def children_met(_context: Any, planes: Any, row: Any, ray: Any, reach: Any, entries: Any) -> Any:
    """A bit for each child of a node whose box a Probe enters within `reach`. `entries` gets the distances."""
    from numba import types

    return types.int64(planes, types.int64, ray, types.float32, entries), _emit_box_test


@intrinsic
def lowest_bit(_context: Any, bits: Any) -> Any:
    from numba import types

    return types.int64(types.int64), lambda _context, builder, _signature, args: builder.cttz(args[0], ir.IntType(1)(1))
