"""Raw memory, in words of eight bytes. Kernels reach all their data through this."""

from __future__ import annotations

import ctypes
from dataclasses import dataclass
from typing import Any

from polhode.engine import Vector
from polhode.engine.checks import Unknown
from polhode.systems.compiler.marks import formula

_WORDS: dict[type, Any] = {float: ctypes.c_double, int: ctypes.c_int64, bool: ctypes.c_int64}


class Pointer:
    """An address as the interpreter uses it, under NUMBA_DISABLE_JIT. In compiled code a subclass stands in."""

    __slots__ = ("address",)

    def __init__(self, address: Any) -> None:
        self.address = address

    def load(self, index: Any, kind: type) -> Any:
        return kind(_WORDS[kind].from_address(self.address + 8 * int(index)).value)

    def store(self, index: Any, value: Any, kind: type) -> None:
        _WORDS[kind].from_address(self.address + 8 * int(index)).value = kind(value)

    def moved(self, words: Any) -> Pointer:
        return Pointer(self.address + 8 * int(words))

    def copy(self, index: Any, source: Pointer, start: Any, count: int) -> None:
        """Set a run of words from another."""
        ctypes.memmove(self.address + 8 * index, source.address + 8 * start, 8 * count)

    def prefetch(self, index: Any, count: int) -> None:
        """Have the processor bring a run of words into its cache. It is only a hint, so any index is safe."""


@formula
def pointer_at(address: Any) -> Pointer:
    return address.pointer() if isinstance(address, Unknown) else Pointer(address)  # type: ignore[attr-defined]


@dataclass(frozen=True)
class Grid:
    """A C-ordered array of floats or of ints, with one or two axes. An index is never negative, nor checked."""

    pointer: Pointer
    kind: type
    length: int
    width: int

    def _at(self, index: Any) -> Any:
        return index[0] * self.width + index[1] if isinstance(index, tuple) else index

    def __getitem__(self, index: Any) -> Any:
        return self.pointer.load(self._at(index), self.kind)

    def __setitem__(self, index: Any, value: Any) -> None:
        self.pointer.store(self._at(index), value, self.kind)

    def run(self, start: int, length: int) -> Grid:
        return Grid(self.pointer.moved(start * self.width), self.kind, length, self.width)

    def __len__(self) -> int:
        return self.length


@formula
def vector_at(grid: Grid, row: int, start: int) -> Vector:
    return Vector(grid[row, start], grid[row, start + 1], grid[row, start + 2])
