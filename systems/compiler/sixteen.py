"""Sixteen 32-bit numbers at once, for the rasteriser's formulas. In the interpreter they are numpy arrays."""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from polhode.systems.compiler.memory import Pointer
from polhode.systems.compiler.symbols import Symbol, SymbolicPointer, converted, shuffled

COUNT = 16
_TYPES: dict[type, Any] = {float: ir.FloatType(), int: ir.IntType(32)}
_DTYPES: dict[type, Any] = {float: np.float32, int: np.uint32}


def _operator(for_floats: str, for_ints: str, sign: str = "") -> Callable[[Sixteen, Any], Sixteen]:
    def apply(self: Sixteen, other: Any) -> Sixteen:
        kind = float if isinstance(self.value.type.element, ir.FloatType) else int
        other = other if isinstance(other, Sixteen) else _spread(self.builder, other, kind)
        emit = getattr(self.builder, for_floats if kind is float else for_ints)
        return Sixteen(self.builder, emit(*[sign] * bool(sign), self.value, other.value))

    return apply


class Sixteen:
    """Floats, unsigned ints or bools, in the function that `builder` is writing."""

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__, __sub__, __mul__ = _operator("fadd", "add"), _operator("fsub", "sub"), _operator("fmul", "mul")
    __and__, __or__ = _operator("", "and_"), _operator("", "or_")
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "lshr")
    __lt__, __gt__, __ge__ = (_operator("fcmp_ordered", "icmp_unsigned", sign) for sign in ("<", ">", ">="))


def _spread(builder: Any, value: Any, kind: type) -> Sixteen:
    row = ir.VectorType(_TYPES[kind], COUNT)
    if not isinstance(value, Symbol):
        return Sixteen(builder, row([kind(each) for each in np.broadcast_to(value, COUNT).tolist()]))
    narrow = (builder.fptrunc if kind is float else builder.trunc)(converted(builder, value, kind), _TYPES[kind])
    one = builder.insert_element(row(None), narrow, _TYPES[int](0))
    return Sixteen(builder, shuffled(builder, one, one, [0] * COUNT))


def spread(beside: Pointer, value: Any, kind: type = float) -> Any:
    """A number in every lane, or a constant for each. The pointer says whether this is compiled code."""
    if isinstance(beside, SymbolicPointer):
        return _spread(beside.builder, value, kind)
    with np.errstate(over="ignore"):
        return np.broadcast_to(value, COUNT).astype(_DTYPES[kind])


def _memory(pointer: Any, kind: type, count: int) -> Any:
    if isinstance(pointer, SymbolicPointer):
        return pointer.builder.bitcast(pointer.address, ir.VectorType(_TYPES[kind], count).as_pointer())
    return np.ctypeslib.as_array((ctypes.c_uint32 * count).from_address(pointer.address)).view(_DTYPES[kind])


def load(pointer: Pointer, kind: type, count: int = COUNT) -> Any:
    if isinstance(pointer, SymbolicPointer):
        return Sixteen(pointer.builder, pointer.builder.load(_memory(pointer, kind, count), align=4))
    return _memory(pointer, kind, count).copy()


def store(pointer: Pointer, values: Any, kind: type) -> None:
    if isinstance(pointer, SymbolicPointer):
        pointer.builder.store(values.value, _memory(pointer, kind, values.value.type.count), align=4)
    else:
        _memory(pointer, kind, len(values))[:] = values


def select(mask: Any, yes: Any, no: Any) -> Any:
    if isinstance(mask, Sixteen):
        return Sixteen(mask.builder, mask.builder.select(mask.value, yes.value, no.value))
    return np.where(mask, yes, no)


def taken(values: Any, places: Sequence[int]) -> Any:
    if isinstance(values, Sixteen):
        return Sixteen(values.builder, shuffled(values.builder, values.value, values.value, places))
    return values[list(places)]


def whole(values: Any) -> Any:
    """Floats from 0 to 2³¹, rounded down."""
    if isinstance(values, Sixteen):
        return Sixteen(values.builder, values.builder.fptosi(values.value, ir.VectorType(_TYPES[int], COUNT)))
    return values.astype(np.uint32)


def viewed(values: Any, kind: type) -> Any:
    """The same bits."""
    if isinstance(values, Sixteen):
        return Sixteen(values.builder, values.builder.bitcast(values.value, ir.VectorType(_TYPES[kind], COUNT)))
    return values.view(_DTYPES[kind])
