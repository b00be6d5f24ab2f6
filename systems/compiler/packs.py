"""One formula on eight records at once, in the processor's SIMD lanes.

A *pack* of records has word w of lane i at 8w + i. Each lane gets the same operations in the same order as one record
alone would, so the width of the processor's registers changes no bit. The interpreter takes the lanes in turn.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from polhode.engine.checks import Unknown
from polhode.systems.compiler.memory import Pointer
from polhode.systems.compiler.symbols import TYPES, SymbolicPointer, converted

WIDTH = 8
_WORDS, _INDEX = ir.VectorType(TYPES[float], WIDTH), ir.IntType(32)


def _shuffled(builder: Any, a: Any, b: Any, places: Sequence[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, WIDTH), list(places)))


def _lanes(builder: Any, value: Any) -> Any:
    """A number, a symbol or a `Wide`, as an LLVM vector."""
    if isinstance(value, Wide):
        return value.value
    one = builder.insert_element(ir.Constant(_WORDS, None), converted(builder, value, float), _INDEX(0))
    return _shuffled(builder, one, one, [0] * WIDTH)


def _operator(emit: Callable[[Any, Any, Any], Any]) -> tuple[Any, Any]:
    def apply(builder: Any, a: Any, b: Any) -> Any:
        if not all(isinstance(each, Unknown | float | int) for each in (a, b)):
            return NotImplemented
        return Wide(builder, emit(builder, _lanes(builder, a), _lanes(builder, b)))

    return lambda self, other: apply(self.builder, self, other), lambda self, other: apply(self.builder, other, self)


def _comparison(sign: str) -> Any:
    return _operator(lambda builder, a, b: builder.fcmp_ordered(sign, a, b))[0]


class Wide(Unknown):
    """A float or a bool in each lane."""

    __slots__ = ("builder", "value")

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    __add__, _radd = _operator(ir.IRBuilder.fadd)
    __sub__, _rsub = _operator(ir.IRBuilder.fsub)
    __mul__, __rmul__ = _operator(ir.IRBuilder.fmul)
    __truediv__, __rtruediv__ = _operator(ir.IRBuilder.fdiv)
    __and__ = _operator(ir.IRBuilder.and_)[0]
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))

    # As a Symbol does, so that the two round alike.
    def __radd__(self, other: Any) -> Any:
        return self if type(other) is float and other == 0 else self._radd(other)

    def __rsub__(self, other: Any) -> Any:
        return -self if type(other) is float and other == 0 else self._rsub(other)

    def __neg__(self) -> Wide:
        return Wide(self.builder, self.builder.fneg(self.value))

    def __array_ufunc__(self, function: Any, method: str, *values: Any) -> Any:
        if function is not np.sqrt:
            return NotImplemented
        module, name = self.builder.module, f"llvm.sqrt.v{WIDTH}f64"
        callee = module.globals.get(name) or ir.Function(module, ir.FunctionType(_WORDS, [_WORDS]), name)
        return Wide(self.builder, self.builder.call(callee, [self.value]))

    def real(self, value: Any) -> Any:
        return Wide(self.builder, _lanes(self.builder, value))

    def choose(self, yes: Any, no: Any) -> Any:
        return Wide(self.builder, self.builder.select(self.value, _lanes(self.builder, yes), _lanes(self.builder, no)))


def _row(pointer: SymbolicPointer, word: Any) -> Any:
    return pointer.builder.bitcast(pointer.moved(word).address, _WORDS.as_pointer())


class _AllLanes(Pointer):
    __slots__ = ()

    def load(self, index: Any, kind: type) -> Any:
        return Wide(self.address.builder, self.address.builder.load(_row(self.address, WIDTH * index), align=8))

    def store(self, index: Any, value: Any, kind: type) -> None:
        self.address.builder.store(_lanes(self.address.builder, value), _row(self.address, WIDTH * index), align=8)


class _OneLane(Pointer):
    __slots__ = ()

    def load(self, index: Any, kind: type) -> Any:
        return self.address.load(WIDTH * index, kind)

    def store(self, index: Any, value: Any, kind: type) -> None:
        self.address.store(WIDTH * index, value, kind)


def in_each_lane(function: Callable[..., None], *packs: Pointer) -> None:
    """Call a formula with a pointer to one record of each pack. Their fields must be floats."""
    if isinstance(packs[0], SymbolicPointer):
        function(*map(_AllLanes, packs))
        return
    for lane in range(WIDTH):
        function(*(_OneLane(pack.moved(lane)) for pack in packs))


def transpose(targets: Sequence[Pointer], sources: Sequence[Pointer]) -> None:
    """Word j of source i becomes word i of target j, for eight of each."""
    if not isinstance(sources[0], SymbolicPointer):
        for j, target in enumerate(targets):
            for i, source in enumerate(sources):
                target.copy(i, source, j, 1)
        return
    builder = sources[0].builder
    rows = [builder.load(_row(source, 0), align=8) for source in sources]  # type: ignore[arg-type]
    for bit in (1, 2, 4):  # each round swaps one bit of a word's row with that of its column
        places = [[(j & ~bit | high) + (WIDTH if j & bit else 0) for j in range(WIDTH)] for high in (0, bit)]
        rows = [_shuffled(builder, rows[i & ~bit], rows[i | bit], places[i & bit > 0]) for i in range(WIDTH)]
    for target, row in zip(targets, rows, strict=True):
        builder.store(row, _row(target, 0), align=8)  # type: ignore[arg-type]
