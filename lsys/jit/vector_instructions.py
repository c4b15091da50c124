"""Vector (SIMD) instructions for kernels, written in LLVM's instructions because Numba has no vector type.

A vector here is LANES numbers of 32 bits on which the processor works at once. Only kernels can call these functions,
and they must pass the arguments by position. LLVM uses the widest instructions that the processor has.

Each function is a Numba intrinsic. Numba calls it with its typing context and the types of the arguments, and gets
back the signature and a function that emits the code. Numba is imported only then, as it is slow to import.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import ir

from lsys.jit.kernel import intrinsic

LANES = 8

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_ALIGNMENT = 4  # bytes: an array is aligned only for one float


@cache
def _vector_type() -> Any:
    """The Numba type of a vector."""
    from numba import types
    from numba.extending import models, register_model

    class FloatLanes(types.Type):  # type: ignore[misc]
        pass

    register_model(FloatLanes)(lambda manager, numba_type: models.PrimitiveModel(manager, numba_type, _VECTOR))
    return FloatLanes(name=f"float32x{LANES}")


def _vector_pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """A pointer to the vector in an array, for an intrinsic whose first arguments are the array and a flat index."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _binary_operation(result_type: Any, emit: Callable[[Any, Any, Any], Any]) -> Any:
    """The signature and code of an intrinsic on two vectors. `emit` takes LLVM's builder and the two vectors."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    return result_type(_vector_type(), _vector_type()), generate


@intrinsic
def load_lanes(_typing_context: Any, array: Any, start: Any) -> Any:
    """The vector at the flat index `start` of a C-contiguous float32 array. Bounds are not checked."""
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_vector_pointer(context, builder, signature, arguments), align=_ALIGNMENT)

    return _vector_type()(array, types.int64), generate


@intrinsic
def store_lanes(_typing_context: Any, array: Any, start: Any, vector: Any) -> Any:
    """Write a vector at the flat index `start` of a C-contiguous float32 array. Bounds are not checked."""
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _vector_pointer(context, builder, signature, arguments), align=_ALIGNMENT)
        return context.get_dummy_value()

    return types.none(array, types.int64, _vector_type()), generate


@intrinsic
def fill_lanes(_typing_context: Any, number: Any) -> Any:
    """A vector with the number, rounded to 32 bits, in every lane."""
    from numba import types

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        index_type = ir.IntType(32)
        in_first_lane = builder.insert_element(_VECTOR(None), arguments[0], index_type(0))
        from_first_lane = ir.VectorType(index_type, LANES)([0] * LANES)
        return builder.shuffle_vector(in_first_lane, _VECTOR(None), from_first_lane)

    return _vector_type()(types.float32), generate


@intrinsic
def subtract_lanes(_typing_context: Any, a: Any, b: Any) -> Any:
    """a - b in each lane."""
    return _binary_operation(_vector_type(), ir.IRBuilder.fsub)


@intrinsic
def multiply_lanes(_typing_context: Any, a: Any, b: Any) -> Any:
    """a * b in each lane."""
    return _binary_operation(_vector_type(), ir.IRBuilder.fmul)


@intrinsic
def max_lanes(_typing_context: Any, a: Any, b: Any) -> Any:
    """The greater of a and b in each lane. Where either is NaN, the result is b."""

    def emit(builder: Any, first: Any, second: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", first, second), first, second)

    return _binary_operation(_vector_type(), emit)


@intrinsic
def min_lanes(_typing_context: Any, a: Any, b: Any) -> Any:
    """The lesser of a and b in each lane. Where either is NaN, the result is b."""

    def emit(builder: Any, first: Any, second: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", first, second), first, second)

    return _binary_operation(_vector_type(), emit)


@intrinsic
def less_or_equal_mask(_typing_context: Any, a: Any, b: Any) -> Any:
    """An integer whose bit i is set if a <= b in lane i."""
    from numba import types

    def emit(builder: Any, first: Any, second: Any) -> Any:
        bits = builder.bitcast(builder.fcmp_ordered("<=", first, second), ir.IntType(LANES))
        return builder.zext(bits, ir.IntType(64))

    return _binary_operation(types.int64, emit)


@intrinsic
def lowest_set_bit(_typing_context: Any, mask: Any) -> Any:
    """The number of the lowest bit that is set in a mask, which must not be 0."""
    from numba import types

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        is_never_zero = ir.IntType(1)(1)
        return builder.cttz(arguments[0], is_never_zero)

    return types.int64(types.int64), generate
