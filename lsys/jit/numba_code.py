"""Has Numba compile a kernel, and turns the result into machine code that needs nothing of Numba's."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from functools import cache
from itertools import count
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba import types
from numba.core import cgutils

from lsys.engine.native import native_machine
from lsys.jit.kernel_cache import ENTRY

_WORD = ir.IntType(64)
_DATA, _SHAPE, _STRIDES = (object.__basicsize__ // 8 + field for field in (0, 2, 3))  # words of a PyArrayObject


def machine_code(dispatcher: Any, arguments: tuple[Any, ...]) -> bytes | None:
    """An object file, or None if this version of Numba gives code that cannot stand alone."""
    _announce()
    kinds = tuple(map(numba.typeof, arguments))
    dispatcher.compile(kinds)
    try:
        module = llvm.parse_assembly(dispatcher.inspect_llvm(kinds))
        module.link_in(llvm.parse_assembly(_entry(dispatcher.overloads[kinds])))
    except Exception:  # `_entry` uses Numba's low-level interface, which it is free to change
        return None
    needed = [symbol.name for symbol in (*module.functions, *module.global_variables) if symbol.is_declaration]
    if not all(name.startswith("llvm.") or hasattr(math, name.removesuffix("f")) for name in needed):
        return None
    return bytes(native_machine(3, llvm.get_host_cpu_name()).emit_object(module))


@cache
def _announce() -> None:
    logging.getLogger("lsys").info("compiling geometry kernels; they are kept, so later runs start quickly")


def _entry(compiled: Any) -> str:
    """A function that takes the words of the arguments and a place for the result, and gives 0 unless it fails."""
    context, signature = compiled.target_context, compiled.signature
    module = context.create_module(ENTRY)
    function = ir.Function(module, ir.FunctionType(ir.IntType(32), [_WORD.as_pointer()] * 2), ENTRY)
    builder = ir.IRBuilder(function.append_basic_block())
    words = (_word(builder, function.args[0], index) for index in count())
    values = [_argument(context, builder, kind, words) for kind in signature.args]
    callee = context.declare_function(module, compiled.fndesc)
    status, result = context.call_conv.call_function(builder, callee, signature.return_type, signature.args, values)
    if signature.return_type != types.none:
        builder.store(builder.sext(result, _WORD), function.args[1])
    builder.ret(builder.zext(status.is_error, ir.IntType(32)))
    return str(module)


def _word(builder: Any, address: Any, index: int) -> Any:
    if address.type == _WORD:
        address = builder.inttoptr(address, _WORD.as_pointer())
    return builder.load(builder.gep(address, [_WORD(index)]))


def _argument(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_argument(context, builder, member, words) for member in kind])
    word = next(words)
    if isinstance(kind, types.Float):
        return builder.fptrunc(builder.bitcast(word, ir.DoubleType()), context.get_value_type(kind))
    if not isinstance(kind, types.Array):
        return builder.trunc(word, context.get_value_type(kind))
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(_word(builder, word, _DATA), array.data.type)
    shape, strides = (
        cgutils.pack_array(builder, [_word(builder, _word(builder, word, f), n) for n in range(kind.ndim)], _WORD)
        for f in (_SHAPE, _STRIDES)
    )
    item_size = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=item_size, meminfo=None)
    return array._getvalue()
