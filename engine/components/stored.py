"""Components whose numbers live in a world's columns."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ClassVar, Generic, Self, TypeVar, overload

from polhode.engine import checks
from polhode.engine.algebra.elements import Element
from polhode.engine.inertia.shapes import Shape
from polhode.engine.storage import rules
from polhode.engine.storage.table import Table

T = TypeVar("T")
E = TypeVar("E", bound=Element)


class Watched:
    """A component that the physics reads, so the world must notice it come and go."""

    __slots__ = ()


class Stored(Watched):
    """Holds its own values until it is on a body; from then on it is a view of that body's slot."""

    __slots__ = ("_entity", "_home")
    _KIND: ClassVar[int]
    _COLUMNS: ClassVar[tuple[int, ...]]
    _FIELDS: ClassVar[tuple[str, ...]] = ()
    _home: Table | dict[int, Any]
    _entity: int

    def __init__(self, **values: object) -> None:
        self._home, self._entity = {}, 0
        for name, value in values.items():
            setattr(self, name, value)

    @classmethod
    def _view(cls, home: Table | dict[int, Any], entity: int) -> Self:
        view = object.__new__(cls)
        view._home, view._entity = home, entity
        return view

    def _read(self, column: int) -> Any:
        home = self._home
        return home.get(column) if isinstance(home, dict) else home.read(home.slots[self._entity], column)

    def _write(self, column: int, value: Any) -> None:
        if isinstance(self._home, dict):
            self._home[column] = value
        else:
            rules.change(self._home, self._entity, column, value)

    def _values(self) -> dict[int, Any]:
        return {column: self._read(column) for column in self._COLUMNS}

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle holds the values, and is on no body."""
        return self._view, (self._values(), 0), getattr(self, "__dict__", None)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{name}={getattr(self, name)!r}' for name in self._FIELDS)})"


class Field(Generic[T]):
    """A checked attribute of a stored component."""

    def __init__(self, column: int, encode: Callable[[str, Any], Any], decode: Callable[[Any], T]) -> None:
        self._column, self._encode, self._decode = column, encode, decode

    def __set_name__(self, owner: type[Stored], name: str) -> None:
        self._name = name
        owner._FIELDS = (*owner._FIELDS, name)

    @overload
    def __get__(self, component: None, owner: type) -> Self: ...
    @overload
    def __get__(self, component: Stored, owner: type) -> T: ...
    def __get__(self, component: Stored | None, owner: type) -> Any:
        return self if component is None else self._decode(component._read(self._column))

    def __set__(self, component: Stored, value: T) -> None:
        component._write(self._column, self._encode(f"{type(component).__name__} {self._name}", value))


def element_field(column: int, kind: type[E]) -> Field[E]:
    def encode(name: str, value: object) -> Any:
        # Arithmetic on finite elements can still overflow.
        return tuple(checks.number(name, part) for part in checks.single(name, value, kind)._parts)

    return Field(column, encode, kind._of)


def number_field(column: int, check: Callable[[str, Any], float] = checks.number) -> Field[float]:
    return Field(column, lambda name, value: (check(name, value),), lambda values: values[0])


def shape_field(column: int) -> Field[Shape]:
    return Field(column, lambda name, value: checks.instance(name, value, Shape), lambda shape: shape)
