"""Small arrays of a fixed size, for filters and tables of gains. They work alike in Python and in compiled code."""

from __future__ import annotations

import numbers
import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, overload

import numpy as np

from polhode.engine import checks
from polhode.engine.algebra.base import anywhere, summed, where
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.checks import Array, Unknown

MAX_ENTRIES = 1024
"""Compiled code spells out each operation on each entry, so a larger one would take minutes to compile."""

Directed = TypeVar("Directed", Vector, Bivector)


def _size(value: Any) -> int:
    if isinstance(value, Unknown):
        raise TypeError("A Matrix's size must be a constant.")
    return checks.count("A Matrix's size", value, 1)


def _picked(items: Sequence[Any], index: Any) -> Any:
    """An index that is known only as the code runs picks among all the items, and gives NaN if it is none's."""
    if not isinstance(index, Unknown):
        return items[index]
    if isinstance(items[0], tuple):
        return tuple(_picked(column, index) for column in zip(*items, strict=True))
    result, place = np.nan, index.real(index)
    for k, item in enumerate(items):
        result = where((place == k) | (place == k - len(items)), item, result)
    return result


def _entries(values: Any) -> Any:
    if isinstance(values, Matrix | Vector | Bivector):
        return values._values if isinstance(values, Matrix) else tuple(values._parts)
    if isinstance(values, np.ndarray):
        return _entries(values.tolist())
    if isinstance(values, list | tuple):
        return tuple(map(_entries, values))
    return checks.real("A Matrix's entry", values)


@dataclass(frozen=True, init=False, repr=False)
class Matrix:
    """Numbers in rows and columns, or in one list. It is a value, as a Vector is: its size and entries never change.

    Make it from nested tuples, lists or an array; from a Vector or a Bivector, for their components; or from a Rotor,
    for its rotation matrix. `+`, `-` and `@` are as in numpy, and `*` and `/` take a number. Index and slice it as
    an array, with slices that are constants.

    >>> gain = Matrix(((2, 0), (1, 4)))
    >>> gain @ Matrix((1, 1)), gain.solve(Matrix((2, 5))), gain[1, 0]
    (Matrix([2.0, 5.0]), Matrix([1.0, 1.0]), 1.0)
    """

    _values: tuple[Any, ...]
    __array_priority__ = 100.0  # or a numpy float times it would be an array

    def __init__(self, values: Any) -> None:
        if isinstance(values, Rotor):
            axes = Vector(1, 0, 0), Vector(0, 1, 0), Vector(0, 0, 1)
            values = tuple(zip(*map(values.rotate, axes), strict=True))
        entries = _entries(values)
        rows = entries if isinstance(entries, tuple) and entries and isinstance(entries[0], tuple) else (entries,)
        regular = all(isinstance(row, tuple) and len(row) == len(rows[0]) > 0 for row in rows)
        if not regular or any(isinstance(entry, tuple | np.ndarray) for row in rows for entry in row):
            raise ValueError(f"A Matrix is a list of numbers, or rows of one length, not {checks.brief(values)}.")
        if len(rows) * len(rows[0]) > MAX_ENTRIES:
            raise ValueError(f"A Matrix has at most {MAX_ENTRIES} entries, not {len(rows) * len(rows[0]):,}.")
        vars(self)["_values"] = entries

    @classmethod
    def _of(cls, values: Any) -> Matrix:
        matrix = object.__new__(cls)
        vars(matrix)["_values"] = tuple(tuple(row) if isinstance(row, list) else row for row in values)
        return matrix

    @classmethod
    def zeros(cls, rows: int, columns: int | None = None) -> Matrix:
        """With no `columns`, it is one list."""
        return cls(np.zeros(_size(rows) if columns is None else (_size(rows), _size(columns))))

    @classmethod
    def identity(cls, size: int) -> Matrix:
        """Ones on the diagonal."""
        return cls(np.eye(_size(size)))

    @classmethod
    def diagonal(cls, values: Any) -> Matrix:
        """These numbers on the diagonal."""
        given = cls(values)._list("The diagonal")
        return cls(tuple(tuple(each if j == k else 0.0 for j in range(len(given))) for k, each in enumerate(given)))

    @classmethod
    def block(cls, blocks: Any) -> Matrix:
        """Rows of matrices, joined: `Matrix.block(((a, b), (c, d)))`. Or lists, end to end."""
        if not isinstance(blocks[0], tuple | list):
            return cls(tuple(entry for each in blocks for entry in cls(each)._list("Each part")))
        rows: list[Any] = []
        for band in blocks:
            parts = [cls(each) for each in band]
            if len({part.shape[0] for part in parts}) > 1 or any(len(part.shape) < 2 for part in parts):
                raise ValueError(f"Blocks side by side need as many rows, not shapes {[p.shape for p in parts]}.")
            rows += [summed(row, ()) for row in zip(*(part._values for part in parts), strict=True)]
        return cls(rows)

    @classmethod
    def commutator(cls, plane: Bivector) -> Matrix:
        """The 3×3 matrix M for which `M @ b` is `plane.commutator(b)`."""
        planes = Bivector(e23=1), Bivector(e31=1), Bivector(e12=1)
        return cls(tuple(map(checks.instance("plane", plane, Bivector).commutator, planes))).T

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of rows, and of columns if it has any."""
        first = self._values[0]
        return (len(self._values), len(first)) if isinstance(first, tuple) else (len(self._values),)

    @property
    def _rows(self) -> tuple[tuple[Any, ...], ...]:
        """A list stands as a column."""
        return self._values if len(self.shape) == 2 else tuple((each,) for each in self._values)

    @property
    def _parts(self) -> tuple[Any, ...]:
        return tuple(entry for row in self._rows for entry in row)

    def _list(self, name: str) -> tuple[Any, ...]:
        if len(self.shape) > 1:
            raise ValueError(f"{name} must be a list of numbers, not of shape {self.shape}.")
        return self._values

    def _side(self, action: str) -> int:
        if self.shape != (len(self), len(self)):
            raise ValueError(f"{action} needs a square Matrix, not one of shape {self.shape}.")
        return len(self)

    @property
    def T(self) -> Matrix:
        """The transpose."""
        return self._of(zip(*self._values, strict=True)) if len(self.shape) == 2 else self

    def trace(self) -> float:
        """The sum of the diagonal."""
        return summed((self._values[k][k] for k in range(self._side("trace"))), 0.0)  # type: ignore[no-any-return]

    def vector(self) -> Vector:
        """A list of three, as x, y and z."""
        return Vector._of(self._three())

    def bivector(self) -> Bivector:
        """A list of three, as e23, e31 and e12."""
        return Bivector._of(self._three())

    def _three(self) -> tuple[Any, ...]:
        if self.shape != (3,):
            raise ValueError(f"Only a list of three is a Vector or a Bivector, not a Matrix of shape {self.shape}.")
        return self._values

    def replaced(self, index: Any, value: float) -> Matrix:
        """A copy with one entry changed. The index is k, or (row, column)."""
        places = index if isinstance(index, tuple) else (index,)
        if len(places) != len(self.shape):
            raise ValueError(f"A Matrix of shape {self.shape} takes {len(self.shape)} indices, not {len(places)}.")
        value = checks.real("A Matrix's entry", value)
        row, column = (_picked(range(n), k) for n, k in zip((*self.shape, 1)[:2], (*places, 0), strict=False))
        lost = 0.0 * (row + column)  # NaN, if there is no such entry
        rows = [
            [where((row == j) & (column == k), value, each) + lost for k, each in enumerate(entries)]
            for j, entries in enumerate(self._rows)
        ]
        return self._like(rows)

    def _like(self, rows: Any) -> Matrix:
        return self._of(rows if len(self.shape) == 2 else (row[0] for row in rows))

    @overload
    def solve(self, right: Matrix) -> Matrix: ...
    @overload
    def solve(self, right: Directed) -> Directed: ...
    def solve(self, right: Any) -> Any:
        """The x for which `self @ x` is `right`, by Gauss's elimination with row exchanges. If there is none, compiled
        code gives numbers that are not finite, which the tick refuses.
        """
        size, given = self._side("solve"), Matrix(right)
        if len(given) != size:
            raise ValueError(f"A Matrix of shape {self.shape} cannot be solved for one of shape {given.shape}.")
        rows = [[*ours, *theirs] for ours, theirs in zip(self._values, given._rows, strict=True)]
        for k in range(size):
            for j in range(k + 1, size):
                larger, pairs = abs(rows[j][k]) > abs(rows[k][k]), list(zip(rows[k][k:], rows[j][k:], strict=True))
                rows[k][k:], rows[j][k:] = ([where(larger, p[1 - n], p[n]) for p in pairs] for n in (0, 1))
            if anywhere(rows[k][k] == 0.0):
                raise ValueError(f"{checks.brief(self)} is singular.")
            for j in range(k + 1, size):
                share = rows[j][k] / rows[k][k]
                rows[j][k + 1 :] = [b - share * a for a, b in zip(rows[k][k + 1 :], rows[j][k + 1 :], strict=True)]
        for k in reversed(range(size)):
            for c in range(size, len(rows[k])):
                known = summed((rows[k][j] * rows[j][c] for j in range(k + 1, size)), 0.0)
                rows[k][c] = (rows[k][c] - known) / rows[k][k]
        result = given._like([row[size:] for row in rows])
        return right._of(result._values) if isinstance(right, Vector | Bivector) else result

    def inverse(self) -> Matrix:
        """`solve` is quicker and more exact, where it serves."""
        return self.solve(self.identity(self._side("inverse")))

    def __matmul__(self, other: Any) -> Any:
        """A 3×3 matrix times a Vector or a Bivector is another. Two lists give their dot product."""
        if not isinstance(other, Matrix | Vector | Bivector | np.ndarray):
            return NotImplemented
        given = Matrix(other) if not isinstance(other, Matrix) else other
        if self.shape[-1] != len(given):
            raise ValueError(f"Shapes {self.shape} and {given.shape} cannot be multiplied.")
        rows, columns = self._values if len(self.shape) == 2 else (self._values,), list(zip(*given._rows, strict=True))
        result = given._like([[summed(map(operator.mul, row, each), 0.0) for each in columns] for row in rows])
        if len(self.shape) == 1:
            return result[0]
        return other._of(result._values) if isinstance(other, Vector | Bivector) and len(result) == 3 else result

    def _each(self, operation: Callable[..., Any], *others: Matrix) -> Matrix:
        for other in others:
            if other.shape != self.shape:
                raise ValueError(f"Shapes {self.shape} and {other.shape} cannot be added or subtracted.")
        bands = zip(self._rows, *(other._rows for other in others), strict=True)
        return self._like([list(map(operation, *rows)) for rows in bands])

    def __add__(self, other: Matrix) -> Matrix:
        return self._each(operator.add, other) if isinstance(other, Matrix) else NotImplemented

    def __sub__(self, other: Matrix) -> Matrix:
        return self._each(operator.sub, other) if isinstance(other, Matrix) else NotImplemented

    def __neg__(self) -> Matrix:
        return self._each(operator.neg)

    def __mul__(self, factor: float) -> Matrix:
        if not isinstance(factor, numbers.Real | Unknown):
            raise checks.WrongKindError(f"* takes a Matrix and a number, not {checks.brief(factor)}. Use @.")
        size = checks.real("A Matrix's factor", factor)
        return self._each(lambda entry: entry * size)

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Matrix:
        size = checks.real("A Matrix's divisor", divisor)
        return self._each(lambda entry: entry / size)

    def __getitem__(self, index: Any) -> Any:
        first, *rest = index if isinstance(index, tuple) else (index,)
        if len(rest) >= len(self.shape):
            raise IndexError(f"A Matrix of shape {self.shape} has no index {checks.brief(index)}.")
        found = _picked(self._values, first)
        if rest:
            found = tuple(_picked(row, rest[0]) for row in found) if type(first) is slice else _picked(found, rest[0])
        if type(found) is not tuple:
            return found
        if not found or found[0] == ():
            raise IndexError(f"The slice {index} of a Matrix of shape {self.shape} is empty.")
        return self._of(found)

    def __setitem__(self, index: Any, value: Any) -> None:
        raise TypeError("A Matrix never changes. Set the whole of it: m = m.replaced(index, value).")

    def __len__(self) -> int:
        return len(self._values)

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def to_array(self) -> Array:
        """A numpy array of its shape."""
        return np.array(self._values, float)

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.array(self._values, dtype or float)

    def __repr__(self) -> str:
        return f"Matrix({[list(row) if isinstance(row, tuple) else row for row in self._values]})"


def matrix_of(parts: Sequence[Any], shape: tuple[int, ...]) -> Matrix:
    """From entries that need no check, row by row."""
    width = shape[-1]
    return Matrix._of(parts if len(shape) == 1 else (list(parts[k : k + width]) for k in range(0, len(parts), width)))
