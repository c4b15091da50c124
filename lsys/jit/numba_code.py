"""Has Numba compile a kernel, and turns the result into machine code that runs without Numba.

That needs options and classes which Numba does not promise to keep. If they fail, `fall_back` compiles the kernel
through Numba's public interface alone. Such a kernel is slower and is not cached, and the user is told so.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from functools import cache
from itertools import count
from types import FunctionType
from typing import Any

import numba
from llvmlite import binding as llvm
from llvmlite import ir
from numba import extending, types

from lsys.engine.native import native_machine
from lsys.jit.kernel_cache import ENTRY
from lsys.jit.pieces import JitFunction, names_used

TESTED_VERSIONS = "0.62 to 0.68"  # of Numba; docs/architecture.md has them too

_PUBLIC_OPTIONS = {"nogil": True, "error_model": "numpy"}
# No reference counting, and no wrappers for Python or C.
_PRIVATE_OPTIONS = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}

_WORD = ir.IntType(64)
_STATUS = ir.IntType(32)
# The words of NumPy's PyArrayObject, whose fields follow those that every Python object has.
_ARRAY_DATA = object.__basicsize__ // 8
_ARRAY_SHAPE = _ARRAY_DATA + 2
_ARRAY_STRIDES = _ARRAY_DATA + 3

_log = logging.getLogger("lsys")
_has_warned = False


class StandaloneError(Exception):
    """This version of Numba does not give code that can run without it."""


def standalone_code(kernel: JitFunction, arguments: tuple[Any, ...]) -> bytes:
    """An object file with the kernel for these types of argument. Raises StandaloneError if that cannot be made."""
    _announce_compiling()
    signature = tuple(map(numba.typeof, arguments))
    try:
        _allow_long_names()
        dispatcher = _dispatcher(kernel, standalone=True)
        dispatcher.compile(signature)
        compiled = dispatcher.overloads[signature]
        module = compiled.library.linked_module()
        module.link_in(llvm.parse_assembly(_entry_ir(compiled)))
        module = compiled.library.optimise(module, ENTRY)
    except Exception as cause:  # a change in Numba could raise anything; a bug in the kernel fails again in `fall_back`
        raise StandaloneError(f"{type(cause).__name__}: {cause}") from cause
    for symbol in (*module.functions, *module.global_variables):
        if symbol.is_declaration and not _is_always_loaded(symbol.name):
            raise StandaloneError(f"the code needs '{symbol.name}'")
    return bytes(native_machine(level=3, tuned_for=llvm.get_host_cpu_name()).emit_object(module))


def fall_back(kernel: JitFunction, arguments: tuple[Any, ...], reason: StandaloneError) -> Any:
    """The kernel as an ordinary Numba function. Warns once in a process."""
    global _has_warned
    dispatcher = _dispatcher(kernel, standalone=False)
    dispatcher.compile(tuple(map(numba.typeof, arguments)))
    if not _has_warned:
        _has_warned = True
        _log.warning(
            "warning: compiled kernels cannot be cached with Numba %s (%s), so each run compiles them again; "
            "lsys is tested with Numba %s",
            numba.__version__,
            str(reason).splitlines()[0],
            TESTED_VERSIONS,
        )
    return dispatcher


def callback_entry(kernel: JitFunction, arguments: tuple[Any, ...], reason: StandaloneError) -> Any:
    """As `fall_back`, but a C callback that has the signature of an entry. The kernel takes one whole number."""
    dispatcher = fall_back(kernel, arguments, reason)

    def entry(words: Any, result: Any) -> int:
        result[0] = dispatcher(words[0])
        return 0

    words_type = types.CPointer(types.int64)
    return numba.cfunc(types.int32(words_type, words_type))(entry)


@cache
def _allow_long_names() -> None:
    """Labels hold the names of inlined parts with all their types, and LLVM cannot read back a name that it has cut."""
    llvm.set_option("lsys", "-non-global-value-max-name-size=1000000")


@cache
def _announce_compiling() -> None:
    _log.info("compiling geometry kernels; they are kept, so later runs start quickly")


def _is_always_loaded(symbol: str) -> bool:
    """Whether any Python process has this function: it is LLVM's, or the C library's for doubles or for floats."""
    return symbol.startswith("llvm.") or hasattr(math, symbol.removesuffix("f"))


@cache
def _dispatcher(piece: JitFunction, standalone: bool) -> Any:
    """Numba's object for a piece, made from a copy of the function that sees other pieces as such objects too."""
    original = piece.function
    namespace = dict(original.__globals__)
    for name in names_used(original.__code__):
        if isinstance(namespace.get(name), JitFunction):
            namespace[name] = _dispatcher(namespace[name], standalone=standalone)
    function = FunctionType(original.__code__, namespace, argdefs=original.__defaults__)

    if piece.role == "intrinsic":
        return extending.intrinsic(function)
    options = dict(_PUBLIC_OPTIONS)
    if piece.role == "part":
        options["forceinline"] = True
    elif piece.role == "large_part":
        options["forceinline"] = False  # otherwise it takes this option from the first part that calls it
    if not standalone:
        return numba.njit(function, **options)
    from lsys.jit.deferred_library import DeferringCompiler  # imported here, so that a failure leads to the fallback

    dispatcher = numba.njit(function, pipeline_class=DeferringCompiler, **options, **_PRIVATE_OPTIONS)
    _share_signatures(dispatcher, widens_integers=piece.role == "large_part")
    return dispatcher


def _share_signatures(dispatcher: Any, *, widens_integers: bool) -> None:
    """Numba would compile a part again for each constant that it is called with, and for each size of integer."""
    get_call_template = dispatcher.get_call_template

    def plain(numba_type: Any) -> Any:
        numba_type = types.unliteral(numba_type)
        if widens_integers and isinstance(numba_type, types.Integer):
            return types.int64
        return numba_type

    def for_plain_types(arguments: Any, keywords: Any) -> Any:
        plain_keywords = {name: plain(each) for name, each in dict(keywords).items()}
        return get_call_template(tuple(map(plain, arguments)), plain_keywords)

    dispatcher.get_call_template = for_plain_types


def _entry_ir(compiled: Any) -> str:
    """A function that takes the words of the arguments and a place for the result. It gives 0 unless it fails."""
    context = compiled.target_context
    signature = compiled.signature
    module = context.create_module(ENTRY)
    entry_type = ir.FunctionType(_STATUS, [_WORD.as_pointer(), _WORD.as_pointer()])
    entry = ir.Function(module, entry_type, ENTRY)
    words_address, result_address = entry.args
    builder = ir.IRBuilder(entry.append_basic_block())

    words = (_load_word(builder, words_address, index) for index in count())
    values = [_argument(context, builder, numba_type, words) for numba_type in signature.args]
    callee = context.declare_function(module, compiled.fndesc)
    status, result = context.call_conv.call_function(builder, callee, signature.return_type, signature.args, values)
    if signature.return_type != types.none:
        builder.store(builder.sext(result, _WORD), result_address)
    builder.ret(builder.zext(status.is_error, _STATUS))
    return str(module)


def _load_word(builder: Any, address: Any, index: int) -> Any:
    """`address` is a pointer, or a word that holds one."""
    if address.type == _WORD:
        address = builder.inttoptr(address, _WORD.as_pointer())
    return builder.load(builder.gep(address, [_WORD(index)]))


def _argument(context: Any, builder: Any, numba_type: Any, words: Iterator[Any]) -> Any:
    """One argument in Numba's own form, made from the next words. This undoes `_flatten` in `kernel.py`."""
    if isinstance(numba_type, types.BaseTuple):
        members = [_argument(context, builder, member_type, words) for member_type in numba_type]
        return context.make_tuple(builder, numba_type, members)
    word = next(words)
    if isinstance(numba_type, types.Array):
        return _array_argument(context, builder, numba_type, word)
    if isinstance(numba_type, types.Float):
        return builder.fptrunc(builder.bitcast(word, ir.DoubleType()), context.get_value_type(numba_type))
    return builder.trunc(word, context.get_value_type(numba_type))


def _array_argument(context: Any, builder: Any, array_type: Any, array_object: Any) -> Any:
    """Numba's structure for an array, filled from the address of NumPy's object."""
    from numba.core import cgutils  # imported here, so that its absence leads to the fallback

    def one_for_each_axis(field: int) -> Any:
        address = _load_word(builder, array_object, field)
        items = [_load_word(builder, address, axis) for axis in range(array_type.ndim)]
        return cgutils.pack_array(builder, items, _WORD)

    array = context.make_array(array_type)(context, builder)
    context.populate_array(
        array,
        data=builder.inttoptr(_load_word(builder, array_object, _ARRAY_DATA), array.data.type),
        shape=one_for_each_axis(_ARRAY_SHAPE),
        strides=one_for_each_axis(_ARRAY_STRIDES),
        itemsize=context.get_abi_sizeof(context.get_data_type(array_type.dtype)),
        meminfo=None,
    )
    return array._getvalue()  # noqa: SLF001
