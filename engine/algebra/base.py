"""What every element of the algebra shares: immutable components, alone, in a numpy batch, or in compiled code."""

import math
import operator
from collections.abc import Callable, Iterable
from functools import cache, reduce
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike

from polhode.engine import checks
from polhode.engine.algebra.products import NAMES
from polhode.engine.checks import Array, Real, Unknown

_remembered: Callable[[Callable[[Any], Any]], Callable[[Any], Any]] = cache


def where(condition: Any, yes: Real, no: Real) -> Real:
    """`yes if condition else no`, for numbers, batches and unknowns alike."""
    if type(condition) is bool:
        return yes if condition else no
    return condition.choose(yes, no) if isinstance(condition, Unknown) else np.where(condition, yes, no)


def summed(values: Iterable[Any], start: Any = 0) -> Any:
    """From left to right, as compiled code adds. From Python 3.12 on, `sum` rounds floats in another way."""
    return reduce(operator.add, values, start)


def anywhere(condition: Any) -> bool:
    """Whether a fault is known to hold. Compiled code makes no such test: it goes on with NaN."""
    return condition if type(condition) is bool else not isinstance(condition, Unknown) and bool(np.any(condition))


@_remembered
def draft_of(kind: Any) -> Any:
    """A mutable twin of an element class. To fill one and then change its `__class__` is the quickest way to
    make an immutable object.
    """
    plain = {name: getattr(object, name) for name in ("__init__", "__setattr__", "__delattr__")}
    return type(kind.__name__, (kind,), plain | {"__slots__": ()})


@_remembered
def maker_of(kind: Any) -> Callable[[Iterable[Real]], Any]:
    """A function that makes an element from components that are known to be uniform."""
    fields = ", ".join(f"element.{name}" for name in kind._NAMES)
    names = {"Draft": draft_of(kind), "Kind": kind}
    exec(f"def make(parts): element = Draft(); {fields} = parts; element.__class__ = Kind; return element", names)
    return names["make"]  # type: ignore[no-any-return]


def _uniform(parts: Iterable[Real]) -> Iterable[Real]:
    """All floats, all unknowns, or all read-only arrays of one shape. So the first tells which it is."""
    if isinstance(parts, np.ndarray) and parts.ndim > 1:
        (rows := parts.view()).flags.writeable = False
        return rows
    values = tuple(parts)
    for value in values:
        if type(value) is not float:
            break
    else:
        return values
    if unknown := [p for p in values if isinstance(p, Unknown)]:
        return tuple(map(unknown[0].real, values))
    shapes = {getattr(p, "shape", ()) for p in values}
    if shapes == {()}:
        return tuple(map(float, values))
    views = tuple(view.view() for view in (values if len(shapes) == 1 else np.broadcast_arrays(*values)))
    for view in views:
        view.flags.writeable = False
    return views


class Components:
    """Coefficients on some of the eight basis blades, each in a slot of its own."""

    __slots__ = ()
    __array_ufunc__ = None  # so that `array * element` reaches __rmul__
    _BLADES: ClassVar[tuple[int, ...]]
    _NAMES: ClassVar[tuple[str, ...]]
    _parts: Any

    def _store(self, parts: Iterable[Real]) -> None:
        for name, value in zip(self._NAMES, _uniform(parts), strict=True):
            object.__setattr__(self, name, value)

    def _store_checked(self, **parts: ArrayLike) -> None:
        self._store(checks.real(f"{type(self).__name__} {name}", p) for name, p in parts.items())

    @classmethod
    def _of(cls, parts: Iterable[Real]) -> Self:
        """An element from components that need no check."""
        return maker_of(cls)(_uniform(parts))  # type: ignore[no-any-return]

    @classmethod
    def from_array(cls, values: ArrayLike) -> Self:
        """An element, or a batch, from components along the last axis, in the constructor's order."""
        return cls._of(np.moveaxis(checks.array(cls.__name__, values, (len(cls._BLADES),), cls), -1, 0))

    @classmethod
    def stack(cls, elements: Iterable[Self]) -> Self:
        """A batch of some elements, or of some batches of one shape."""
        rows = [checks.instance(f"Each of a {cls.__name__} batch", each, cls).to_array() for each in elements]
        if len(shapes := {row.shape[:-1] for row in rows}) > 1:
            raise ValueError(f"A batch is made of elements of one shape, not of {sorted(shapes)}.")
        return cls._of(np.moveaxis(np.array(rows) if rows else np.zeros((0, len(cls._BLADES))), -1, 0))

    if not TYPE_CHECKING:  # or `array * element` would be typed as an array

        def __array__(self, dtype=None, copy=None):
            return self.to_array().astype(dtype or float, copy=False)

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError(f"{self!r} is no batch, so it has no length. abs() gives its modulus.")
        return self.shape[0]

    def __bool__(self) -> bool:
        return True

    def to_array(self) -> Array:
        """The components along the last axis, in the constructor's order."""
        parts = self._parts
        return np.array(parts) if type(parts[0]) is float else np.stack(parts, axis=-1)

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
        parts = self._parts
        if type(parts[0]) is float:
            square = 0.0
            for part in parts:
                square += part * part
            if 1e-270 < square < 1e270:
                return math.sqrt(square)
        elif isinstance(parts[0], Unknown):
            return np.sqrt(reduce(operator.add, (p * p for p in parts)))
        # Scaling by a power of two is exact, and keeps the squares of 1e-200 and 1e200 in range.
        lib: Any = np if self.shape else math
        exponent = lib.frexp(reduce(np.maximum if self.shape else max, map(abs, parts)))[1]
        scaled = [lib.ldexp(p, -exponent) for p in parts]
        return lib.ldexp(lib.sqrt(reduce(operator.add, (p * p for p in scaled))), exponent)

    def _nonzero_modulus(self, purpose: str) -> Real:
        modulus = self.modulus()
        if (zero := modulus == 0) is not False and anywhere(zero):
            raise ValueError(f"A zero {type(self).__name__} has no {purpose}{checks.located(zero)}.")
        return modulus

    def __abs__(self) -> Real:
        return self.modulus()

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, type(self)):
            return NotImplemented
        a, b = self._parts, other._parts
        if type(a[0]) is float and type(b[0]) is float:
            return a == b  # type: ignore[no-any-return]
        if isinstance(a[0], Unknown):
            return reduce(operator.and_, map(operator.eq, a, b))  # type: ignore[no-any-return]
        return all(map(np.array_equal, a, b))

    def __hash__(self) -> int:
        return hash((self._BLADES, (self.to_array() + 0.0).tobytes()))

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} is immutable: make a new one to change {name}.")

    __delattr__ = __setattr__

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self._parts,)

    def __repr__(self) -> str:
        if self.shape:
            return f"<{type(self).__name__} batch of shape {self.shape}>"
        return f"{type(self).__name__}({self._arguments()})"

    def _repr_latex_(self) -> str | None:
        """For notebooks. What is only rounding beside the largest part is left out. What is not finite is shown as
        plain text.
        """
        if self.shape or not np.isfinite(self._parts).all():
            return None
        terms, least = "", 1e-14 * max(map(abs, self._parts))
        for blade, part in zip(self._BLADES, self._parts, strict=True):
            if not abs(part) <= least:
                digits, _, power = f"{abs(part):.6g}".partition("e")
                number = digits + (rf" \times 10^{{{int(power)}}}" if power else "")
                basis = rf"\mathbf{{e}}_{{{NAMES[blade][1:]}}}"
                terms += " - " if part < 0 else " + "
                terms += number if not blade else basis if number == "1" else rf"{number}\,{basis}"
        return f"${terms.removeprefix(' + ').strip() or 0}$"

    def _arguments(self) -> str:
        pairs = zip(self._BLADES, self._parts, strict=True)
        return ", ".join(f"{NAMES[blade]}={part!r}" for blade, part in pairs if part)
