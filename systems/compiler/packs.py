"""One formula on eight records at once, in the processor's SIMD lanes.

Each lane gets the same operations in the same order as one record alone would, so the width of the processor's
registers changes no bit. The interpreter takes the lanes in turn.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby, product
from typing import Any

from llvmlite import ir

from polhode.systems.compiler.memory import Pointer
from polhode.systems.compiler.symbols import TYPES, WIDTH, Symbol, SymbolicPointer, converted, shuffled, widened

_ROW, _INTS = ir.VectorType(TYPES[float], WIDTH), ir.VectorType(TYPES[int], WIDTH)


def _run(pointer: Any, word: int, length: int = WIDTH) -> Any:
    return pointer.builder.bitcast(pointer.moved(word).address, ir.VectorType(TYPES[float], length).as_pointer())


def _transposed(builder: Any, rows: list[Any]) -> list[Any]:
    for bit in (1, 2, 4):  # each round swaps one bit of a word's row with that of its column
        places = [[(j & ~bit | high) + (WIDTH if j & bit else 0) for j in range(WIDTH)] for high in (0, bit)]
        rows = [shuffled(builder, rows[i & ~bit], rows[i | bit], places[i & bit > 0]) for i in range(WIDTH)]
    return rows


class _AllLanes(Pointer):
    """Eight records. Each word is read when it is first needed, and written back at the end if it has been set."""

    __slots__ = ("builder", "changed", "words")

    def __init__(self, address: Any, builder: Any) -> None:
        self.address, self.builder, self.words, self.changed = address, builder, dict[int, Any](), set[int]()

    def load(self, index: Any, kind: type) -> Any:
        if index not in self.words:
            self.words = self.read(index) | self.words
        if kind is float:
            return Symbol(self.builder, self.words[index], float)
        value = Symbol(self.builder, self.builder.bitcast(self.words[index], _INTS), int)
        return value != 0 if kind is bool else value

    def store(self, index: Any, value: Any, kind: type) -> None:
        value = Symbol(self.builder, widened(self.builder, converted(self.builder, value, kind)), kind)
        self.words[index] = self.builder.bitcast(converted(self.builder, value, float if kind is float else int), _ROW)
        self.changed.add(index)

    def read(self, index: int) -> dict[int, Any]:
        return {index: self.builder.load(_run(self.address, WIDTH * index), align=8)}

    def write(self) -> None:
        for index in sorted(self.changed):
            self.builder.store(self.words[index], _run(self.address, WIDTH * index), align=8)


class _Gathered(_AllLanes):
    """Records that lie apart. They are transposed in runs of eight words, so fields used together should share one."""

    __slots__ = ()

    def read(self, index: int) -> dict[int, Any]:
        start = index & -WIDTH
        rows = _transposed(self.builder, [self.builder.load(_run(each, start), align=8) for each in self.address])
        return dict(enumerate(rows, start))

    def write(self) -> None:
        for start in sorted({index & -WIDTH for index in self.changed}):
            run = range(start, start + WIDTH)
            rows = _transposed(self.builder, [self.words[k] if k in self.changed else _ROW(ir.Undefined) for k in run])
            for words in (list(words) for changed, words in groupby(run, self.changed.__contains__) if changed):
                for each, row in zip(self.address, rows, strict=True):
                    part = shuffled(self.builder, row, row, [k - start for k in words])
                    self.builder.store(part, _run(each, words[0], len(words)), align=8)


class _OneLane(Pointer):
    __slots__ = ()

    def load(self, index: Any, kind: type) -> Any:
        return self.address.load(WIDTH * index, kind)

    def store(self, index: Any, value: Any, kind: type) -> None:
        self.address.store(WIDTH * index, value, kind)


def in_each_lane(function: Callable[..., Any], records: Sequence[Any], soon: Sequence[Sequence[Pointer]]) -> list[Any]:
    """Call a formula with pointers to the records of each lane, and return its floats. No lane may set what another
    reads, except to the value that it has.

    Each of `records` is eight pointers, or one to a *pack*, which has word w of lane i at 8w + i. Up to seven words
    past the end of a record may be read. The same words of the records that it will `soon` have are prefetched.
    """
    some = records[0] if isinstance(records[0], Pointer) else records[0][0]
    if not isinstance(some, SymbolicPointer):
        lanes = [[_OneLane(r.moved(i)) for i in range(WIDTH)] if isinstance(r, Pointer) else r for r in records]
        return list(map(function, *lanes))
    builder = some.builder
    pointers = [(_AllLanes if isinstance(each, Pointer) else _Gathered)(each, builder) for each in records]
    result = widened(builder, converted(builder, 0.0 if (found := function(*pointers)) is None else found, float))
    for pointer in pointers:
        pointer.write()
    for pointer, others in zip(pointers, soon, strict=False):
        for other, start in product(others, sorted({index & -WIDTH for index in pointer.words})):
            other.prefetch(start, 1)
    return [Symbol(builder, builder.extract_element(result, ir.IntType(32)(i)), float) for i in range(WIDTH)]
