"""Numba optimises and assembles each function by itself, and again within each caller. Here a helper stays a
draft, and an entry point is optimised once, with all that it calls. That takes less than half the time.

This leans on numba's private parts, which is why `pyproject.toml` bounds its version.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import Any

import numba
from llvmlite import ir
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen

from polhode.systems.compiler import target
from polhode.systems.compiler.cache import Code
from polhode.systems.compiler.signature import RAISED, ArrayOf, Signature, word_kinds

_WORD = ir.IntType(64)
_NUMBERS = {int: numba.int64, float: numba.float64, bool: numba.boolean}
# What needs only the C library. A power of an int calls a function of the compiler's, which numba supplies.
_PLAIN = re.compile(r"llvm\.(?!powi).*|a?(sin|cos|tan)h?|atan2|exp|log|pow|sqrt|hypot|fabs|floor|ceil|fmod")


class Draft(JITCodeLibrary):  # type: ignore[misc]
    """A helper's instructions, as they were written."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        return self._final_module


class _Linked(JITCodeLibrary):  # type: ignore[misc]
    """An entry point of the library's name. All else is private to it, so no other library's function of the same
    name, perhaps from before an edit, can stand in for one of its own.
    """

    _optimize_functions = Draft._optimize_functions

    def finalize(self) -> None:
        for library in self._linking_libraries:
            if isinstance(library, Draft):
                self._linking_libraries += [k for k in library._linking_libraries if k not in self._linking_libraries]
        super().finalize()

    def _optimize_final_module(self) -> None:
        """An address in this process stays a global, since one that was folded into the code would leave no trace."""
        for each in (*self._final_module.functions, *self._final_module.global_variables):
            if not each.is_declaration and each.name != self.name and not each.name.startswith("numba.dynamic"):
                each.linkage = "internal"
        super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._verify_declare_only_symbols()
        self._finalized = True


class _Codegen(JITCPUCodegen):  # type: ignore[misc]
    def _get_host_cpu_name(self) -> str:
        return target.here().cpu

    def _get_host_cpu_features(self) -> str:
        return target.here().features


@cache
def _codegen() -> Any:
    return _Codegen("polhode")


def type_of(kind: Any) -> Any:
    """Numba's, for a kind in a signature."""
    if isinstance(kind, ArrayOf):
        return numba.types.Array(getattr(numba, kind.dtype), kind.axes, "C")
    return numba.types.BaseTuple.from_types(tuple(map(type_of, kind))) if isinstance(kind, tuple) else _NUMBERS[kind]


def _value(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, ArrayOf):
        array, size = context.make_array(type_of(kind))(context, builder), _WORD(type_of(kind).dtype.bitwidth // 8)
        data = builder.inttoptr(next(words), array.data.type)
        shape, strides = [next(words) for _ in range(kind.axes)], [size]
        for length in shape[:0:-1]:
            strides.insert(0, builder.mul(strides[0], length))
        context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=size, meminfo=None)
        return array._getvalue()
    if isinstance(kind, tuple):
        return context.make_tuple(builder, type_of(kind), [_value(context, builder, each, words) for each in kind])
    if kind is float:
        return builder.bitcast(next(words), ir.DoubleType())
    return builder.icmp_signed("!=", next(words), _WORD(0)) if kind is bool else next(words)


def _wrapper(result: Any, signature: Signature, module: Any) -> None:
    """A function of the module's name, in C's convention, that calls one in numba's."""
    context, described, count = result.target_context, result.fndesc, len(word_kinds(signature.kinds))
    taken = [_WORD.as_pointer()] if signature.packed else [_WORD] * count
    function = ir.Function(module, ir.FunctionType(_WORD, taken), module.name)
    builder, words = ir.IRBuilder(function.append_basic_block()), function.args
    if signature.packed:
        words = [builder.load(builder.gep(words[0], [_WORD(k)]), align=1) for k in range(count)]
    given = iter(words)
    values = [_value(context, builder, kind, given) for kind in signature.kinds]
    callee = context.declare_function(module, described)
    status, value = context.call_conv.call_function(builder, callee, described.restype, described.argtypes, values)
    value = value if described.restype == numba.int64 else _WORD(0)
    builder.ret(builder.select(status.is_error, _WORD(RAISED), value))


def assembled(result: Any, signature: Signature, name: str) -> Code:
    library = _Linked(_codegen(), name)
    module = library.create_ir_module(name)
    _wrapper(result, signature, module)
    library.add_ir_module(module)
    library.add_linking_library(result.library)
    library.finalize()
    whole = library._final_module
    outside = [each.name for each in (*whole.functions, *whole.global_variables) if each.is_declaration]
    needs_numba = not all(map(_PLAIN.fullmatch, outside))
    return Code(name, _codegen()._tm.emit_object(whole), needs_numba, library.has_dynamic_globals)
