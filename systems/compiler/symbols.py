"""Numbers and pointers whose arithmetic writes LLVM instructions, with no fast-math."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from typing import Any, NoReturn

import numpy as np
from llvmlite import ir

from polhode.engine.checks import Unknown
from polhode.systems.compiler.memory import Pointer

TYPES: dict[type, Any] = {float: ir.DoubleType(), int: ir.IntType(64), bool: ir.IntType(1)}
WIDTH = 8
"""The lanes of a symbol that stands for several records at once."""

_LIBRARY: dict[Any, str] = {
    **{np.sqrt: "llvm.sqrt.{}", np.floor: "llvm.floor.{}", np.absolute: "llvm.fabs.{}"},
    **{np.sin: "llvm.sin.{}", np.cos: "llvm.cos.{}", np.arctan2: "atan2"},
}
_OPERATORS = {np.add: operator.add, np.subtract: operator.sub, np.multiply: operator.mul, np.divide: operator.truediv}


def kind_of(value: Any) -> type | None:
    """float, int or bool, for a number or a symbol."""
    if isinstance(value, Symbol):
        return value.kind
    if isinstance(value, bool | np.bool_):
        return bool
    return int if isinstance(value, int | np.integer) else float if isinstance(value, float | np.floating) else None


def converted(builder: Any, value: Any, kind: type) -> Any:
    """A number or a symbol, as an LLVM value of one kind."""
    if not isinstance(value, Symbol):
        return TYPES[kind](kind(value))
    if value.kind is kind:
        return value.value
    if kind is bool:
        return (value != 0).value
    target = ir.VectorType(TYPES[kind], WIDTH) if _is_wide(value.value) else TYPES[kind]
    if kind is float:
        return (builder.uitofp if value.kind is bool else builder.sitofp)(value.value, target)
    return (builder.zext if value.kind is bool else builder.fptosi)(value.value, target)


def _is_wide(value: Any) -> bool:
    return isinstance(value.type, ir.VectorType)


def shuffled(builder: Any, a: Any, b: Any, places: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(ir.IntType(32), len(places)), list(places)))


def widened(builder: Any, value: Any) -> Any:
    """An LLVM value, in every lane."""
    if _is_wide(value):
        return value
    one = builder.insert_element(ir.Constant(ir.VectorType(value.type, WIDTH), None), value, ir.IntType(32)(0))
    return shuffled(builder, one, one, [0] * WIDTH)


def _as_wide(builder: Any, *values: Any) -> Sequence[Any]:
    """LLVM values, all with lanes if any has."""
    return [widened(builder, value) for value in values] if any(map(_is_wide, values)) else values


def _widest(values: tuple[Any, ...], least: type) -> type:
    return max(least, *map(kind_of, values), key=(bool, int, float).index)  # type: ignore[return-value]


def _binary(emit: Callable[[Any, type, Any, Any], Any], least: type, result: type | None = None) -> tuple[Any, Any]:
    """An operator and its reflection. The operands are first made of one kind, `least` or wider."""

    def apply(builder: Any, a: Any, b: Any) -> Any:
        if kind_of(a) is None or kind_of(b) is None:
            return NotImplemented
        kind = _widest((a, b), least)
        operands = _as_wide(builder, *(converted(builder, x, kind) for x in (a, b)))
        return Symbol(builder, emit(builder, kind, *operands), result or kind)

    return lambda self, other: apply(self.builder, self, other), lambda self, other: apply(self.builder, other, self)


def _arithmetic(for_floats: str, for_ints: str, least: type = int) -> tuple[Any, Any]:
    return _binary(lambda builder, kind, a, b: getattr(builder, for_floats if kind is float else for_ints)(a, b), least)


def _comparison(sign: str) -> Any:
    def emit(builder: Any, kind: type, a: Any, b: Any) -> Any:
        floats = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        return (floats if kind is float else builder.icmp_signed)(sign, a, b)

    return _binary(emit, int, bool)[0]


class Symbol(Unknown):
    """A float, an int or a bool in the function that `builder` is writing; or one in each of `WIDTH` lanes."""

    __slots__ = ("builder", "kind", "value")

    def __init__(self, builder: Any, value: Any, kind: type) -> None:
        self.builder, self.value, self.kind = builder, value, kind

    __add__, _radd = _arithmetic("fadd", "add")
    __sub__, _rsub = _arithmetic("fsub", "sub")
    __mul__, __rmul__ = _arithmetic("fmul", "mul")
    __truediv__, __rtruediv__ = _arithmetic("fdiv", "", float)
    __and__, __rand__ = _arithmetic("", "and_", bool)
    __or__, __ror__ = _arithmetic("", "or_", bool)
    __xor__, __rxor__ = _arithmetic("", "xor")
    __rshift__ = _arithmetic("", "ashr")[0]
    __lt__, __le__, __gt__, __ge__, __eq__, __ne__ = map(_comparison, ("<", "<=", ">", ">=", "==", "!="))

    # Python's products start from 0.0 so that no zero is negative. Here that would cost an instruction each.
    def __radd__(self, other: Any) -> Any:
        return self.real(self) if type(other) is float and other == 0 else self._radd(other)

    def __rsub__(self, other: Any) -> Any:
        return -self.real(self) if type(other) is float and other == 0 else self._rsub(other)

    def __neg__(self) -> Any:
        return Symbol(self.builder, self.builder.fneg(self.value), float) if self.kind is float else 0 - self

    def __abs__(self) -> Any:
        return np.absolute(self)

    def __bool__(self) -> NoReturn:
        raise TypeError("This needs plain Python.")

    __float__ = __index__ = __bool__

    def __repr__(self) -> str:
        return "…"

    def __array_ufunc__(self, function: Any, method: str, *values: Any) -> Any:
        if function in _OPERATORS:
            return _OPERATORS[function](*(v.item() if isinstance(v, np.generic) else v for v in values))
        if function not in _LIBRARY:
            return NotImplemented
        module, operands = self.builder.module, [self.real(v).value for v in values]
        kind, name = operands[0].type, _LIBRARY[function].format(f"v{WIDTH}f64" if _is_wide(operands[0]) else "f64")
        callee = module.globals.get(name) or ir.Function(module, ir.FunctionType(kind, [kind] * len(values)), name)
        return Symbol(self.builder, self.builder.call(callee, operands), float)

    def real(self, value: Any) -> Symbol:
        if type(value) is Symbol and value.kind is float:
            return value
        return Symbol(self.builder, converted(self.builder, value, float), float)

    def choose(self, yes: Any, no: Any) -> Symbol:
        builder, kind = self.builder, _widest((yes, no), bool)
        options = (converted(builder, value, kind) for value in (yes, no))
        return Symbol(builder, builder.select(*_as_wide(builder, converted(builder, self, bool), *options)), kind)

    def pointer(self) -> SymbolicPointer:
        return SymbolicPointer(self.builder, self.builder.inttoptr(self.value, TYPES[float].as_pointer()))


class SymbolicPointer(Pointer):
    __slots__ = ("builder",)

    def __init__(self, builder: Any, address: Any) -> None:
        self.builder, self.address = builder, address

    def _word(self, index: Any, kind: type) -> Any:
        word = self.builder.gep(self.address, [converted(self.builder, index, int)], inbounds=True)
        return word if kind is float else self.builder.bitcast(word, TYPES[int].as_pointer())

    def load(self, index: Any, kind: type) -> Any:
        value = Symbol(self.builder, self.builder.load(self._word(index, kind)), float if kind is float else int)
        return value != 0 if kind is bool else value

    def store(self, index: Any, value: Any, kind: type) -> None:
        value = Symbol(self.builder, converted(self.builder, value, kind), kind)
        self.builder.store(converted(self.builder, value, float if kind is float else int), self._word(index, kind))

    def moved(self, words: Any) -> SymbolicPointer:
        return SymbolicPointer(self.builder, self._word(words, float))

    def copy(self, index: Any, source: Any, start: Any, count: int) -> None:
        run = ir.VectorType(TYPES[int], count).as_pointer()
        target, origin = (self.builder.bitcast(p._word(k, int), run) for p, k in ((self, index), (source, start)))
        self.builder.store(self.builder.load(origin, align=8), target, align=8)

    def prefetch(self, index: Any, count: int) -> None:
        builder, address, flag = self.builder, ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [address, flag, flag, flag])
        hint = builder.module.globals.get("llvm.prefetch.p0") or ir.Function(builder.module, kind, "llvm.prefetch.p0")
        for word in (*range(0, count - 1, 8), count - 1):  # one in each cache line
            place = builder.gep(self.address, [converted(builder, index + word, int)])
            builder.call(hint, [builder.bitcast(place, address), flag(0), flag(3), flag(1)])
