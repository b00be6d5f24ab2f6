"""What every element of the algebra shares: immutable components, alone or in a numpy batch."""

import math
import operator
from collections.abc import Iterable
from functools import reduce
from typing import Any, ClassVar, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra.products import GRADES, NAMES
from polhode.engine.checks import Array, Real


class Part:
    """A read-only component of an element."""

    def __init__(self, index: int) -> None:
        self._index = index

    def __get__(self, element: "Components | None", owner: type) -> Real:
        return self if element is None else element._parts[self._index]


class Components:
    """Coefficients on some of the eight basis blades."""

    __slots__ = ("_parts",)
    __array_ufunc__ = None  # so that `array * element` reaches __rmul__
    _BLADES: ClassVar[tuple[int, ...]]
    _parts: Any

    def _store(self, parts: Iterable[Real]) -> None:
        values = tuple(parts)
        shapes = {getattr(p, "shape", ()) for p in values}
        if shapes == {()}:
            values = tuple(map(float, values))
        else:
            views = values if len(shapes) == 1 else np.broadcast_arrays(*values)
            values = tuple(view.view() for view in views)
            for view in values:
                view.flags.writeable = False
        object.__setattr__(self, "_parts", values)

    def _store_checked(self, **parts: ArrayLike) -> None:
        self._store(checks.real(f"{type(self).__name__} {name}", p) for name, p in parts.items())

    @classmethod
    def _of(cls, parts: Iterable[Real]) -> Self:
        """An element from components that need no check."""
        element = object.__new__(cls)
        element._store(parts)
        return element

    @classmethod
    def from_array(cls, values: ArrayLike) -> Self:
        """An element, or a batch, from components along the last axis, in the constructor's order."""
        return cls._of(np.moveaxis(checks.array(cls.__name__, values, (len(cls._BLADES),)), -1, 0))

    def to_array(self) -> Array:
        """The components along the last axis, in the constructor's order."""
        return np.stack(self._parts, axis=-1) if self.shape else np.array(self._parts)

    @property
    def shape(self) -> tuple[int, ...]:
        """The batch's shape; () for one element."""
        return getattr(self._parts[0], "shape", ())

    def __getitem__(self, index: Any) -> Self:
        if not self.shape:
            raise TypeError(f"{self!r} is no batch; to_array() gives its components.")
        return self._of(p[index] for p in self._parts)

    def modulus(self) -> Real:
        """|M| = √⟨M†M⟩."""
        # Scaling by a power of two is exact, and keeps the squares of 1e-200 and 1e200 in range.
        lib: Any = np if self.shape else math
        exponent = lib.frexp(reduce(np.maximum if self.shape else max, map(abs, self._parts)))[1]
        scaled = [lib.ldexp(p, -exponent) for p in self._parts]
        return lib.ldexp(lib.sqrt(reduce(operator.add, (p * p for p in scaled))), exponent)

    def _nonzero_modulus(self, purpose: str) -> Real:
        modulus = self.modulus()
        if np.any(modulus == 0):
            raise ValueError(f"A zero {type(self).__name__} has no {purpose}{checks.located(modulus == 0)}.")
        return modulus

    def reverse(self) -> Self:
        """M†, also written `~M`."""
        return self._of(-p if GRADES[b] > 1 else p for b, p in zip(self._BLADES, self._parts, strict=True))

    def __invert__(self) -> Self:
        return self.reverse()

    def __abs__(self) -> Real:
        return self.modulus()

    def __neg__(self) -> Self:
        return self._of(-p for p in self._parts)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        return all(map(np.array_equal, self._parts, other._parts))

    def __hash__(self) -> int:
        return hash((self._BLADES, (self.to_array() + 0.0).tobytes()))

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} is immutable: make a new one to change {name}.")

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._parts,)

    def __repr__(self) -> str:
        if self.shape:
            return f"<{type(self).__name__} batch of shape {self.shape}>"
        return f"{type(self).__name__}({self._arguments()})"

    def _arguments(self) -> str:
        pairs = zip(self._BLADES, self._parts, strict=True)
        return ", ".join(f"{NAMES[blade]}={part!r}" for blade, part in pairs if part)
