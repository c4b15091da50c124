"""Intrinsics for kernels that reach their arrays through addresses, and that call other machine code.

Passing one record of addresses is far cheaper than passing many arrays, both to compile and to run. An array can also
be replaced by a larger one while the kernel runs. `vector_instructions.py` explains the form of an intrinsic.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir

from lsys.jit.kernel import intrinsic

_WORD = ir.IntType(64)


@intrinsic
def record_at(_typing_context: Any, address: Any, index: Any, dtype: Any) -> Any:
    """A row of the array that starts at `address`. `dtype` is a global structured dtype. Bounds are not checked."""
    from numba import types

    record_type = dtype.dtype

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        start = builder.inttoptr(arguments[0], context.get_value_type(record_type))
        return builder.gep(start, [arguments[1]])

    return record_type(types.int64, types.int64, dtype), generate


@intrinsic
def prefetch(_typing_context: Any, address: Any) -> Any:
    """Have the processor start to load the cache line at an address, which need not be valid."""
    from numba import types
    from numba.core import cgutils

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[0], ir.IntType(8).as_pointer())
        flag = ir.IntType(32)
        function_type = ir.FunctionType(ir.VoidType(), [pointer.type, flag, flag, flag])
        function = cgutils.get_or_insert_function(builder.module, function_type, "llvm.prefetch.p0")
        for_writing = flag(1)
        into_nearest_cache = flag(3)
        is_data = flag(1)
        builder.call(function, [pointer, for_writing, into_nearest_cache, is_data])
        return context.get_dummy_value()

    return types.none(types.int64), generate


@intrinsic
def call_address(_typing_context: Any, address: Any, argument: Any) -> Any:
    """Call the C function at `address`, which takes one pointer. Its result is dropped."""
    from numba import types

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        function_type = ir.FunctionType(ir.VoidType(), [_WORD])
        builder.call(builder.inttoptr(arguments[0], function_type.as_pointer()), [arguments[1]])
        return context.get_dummy_value()

    return types.none(types.int64, types.int64), generate
