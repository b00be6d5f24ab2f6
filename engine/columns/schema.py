"""Columns, and how a class declares them: by its annotated fields."""

from __future__ import annotations

import inspect
import math
import numbers
import sys
import typing
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cache, cached_property
from typing import Any, ClassVar, Literal, TypeAlias

import numpy as np

from polhode.engine import checks
from polhode.engine.algebra.elements import Bivector, Element, Vector
from polhode.engine.algebra.matrix import Matrix
from polhode.engine.algebra.rotor import Rotor
from polhode.engine.inertia.moments import Diagonal, Moments

Role: TypeAlias = Literal["state", "ledger", "setting", "look", "scratch", "work", "flag"]
"""A tick changes state and ledgers. Scratch passes between its systems, and work within one; neither outlasts it.
The digest covers state, settings and flags. Files have the ledgers and the look too.
"""

CHANGING: tuple[Role, ...] = ("state", "ledger")
SIZES: dict[type, int] = {float: 1, int: 1, bool: 1, Vector: 3, Bivector: 3, Rotor: 4, Moments: 3, Diagonal: 3}
_LINE = 8  # words in a cache line
POSITIVE = math.ulp(0.0)
REQUIRED = inspect.Parameter.empty  # in place of a default


@dataclass(frozen=True, eq=False)
class Column:
    """One field of every body. It takes `size` rows of eight-byte words, from `start`, in the array of its `block`."""

    default: Any = REQUIRED
    role: Role = "setting"
    least: float = -math.inf
    most: float = math.inf
    init: bool = True  # else it is the engine's own, and no attribute of the component
    plain: bool = True  # else more must change with it, so neither a rule nor an array may set it
    size: int = 0
    shape: tuple[int, ...] = ()  # of a Matrix
    name: str = ""
    kind: Any = float
    keyword: bool = False
    start: int = 0
    block: Any = None

    @property
    def is_numeric(self) -> bool:
        """Whether its rows are numbers that a user may see as an array."""
        return self.kind in SIZES or self.kind is Matrix

    def by_body(self, rows: Any) -> Any:
        """Its rows as a user sees them: a number, a list or a matrix for each body."""
        return rows.T.reshape(-1, *self.shape) if self.shape else rows[0] if self.size == 1 else rows.T

    def __reduce__(self) -> tuple[Any, ...]:
        return _column_of, (self.block.owner, self.name)

    def checked(self, label: str, value: Any, *, many: bool = False) -> Any:
        """The value, if this column can hold it. With `many`, it may have one for each body of a batch."""
        kind = self.kind
        if kind is Matrix:
            values = checks.array(label, Matrix(value) if isinstance(value, Element) else value)
            if values.shape != self.shape and not (many and values.shape[1:] == self.shape):
                raise ValueError(f"{label} must have the shape {self.shape}, not {values.shape}.")
            return Matrix(values) if values.shape == self.shape else values
        if many and isinstance(value, np.ndarray | list) and kind in (float, int, bool) and np.ndim(value):
            values = np.asarray(value)
            if kind is not float and values.dtype.kind not in ("b" if kind is bool else "iu"):
                raise checks.WrongKindError(f"{label} must hold {kind.__name__}s, not {checks.brief(value)}.")
            return checks.array(label, value) if kind is float else values.astype(kind)
        if kind is float:
            if self.least == POSITIVE:
                return checks.positive(label, value)
            return checks.number(label, value, least=self.least, most=self.most)
        if kind is bool:
            return bool(value) if isinstance(value, np.bool_) else checks.instance(label, value, bool)
        if kind is int:
            if isinstance(value, bool) or not isinstance(value, numbers.Integral) or abs(int(value)) >> 63:
                raise checks.WrongKindError(f"{label} must be a whole number of 64 bits, not {checks.brief(value)}.")
            return int(value)
        if not issubclass(kind, Element):
            return checks.instance(label, value, kind)
        if (value := checks.instance(label, value, kind)).shape and many:
            checks.array(label, value.to_array())
        else:
            for part in checks.single(label, value, kind)._parts:  # arithmetic on finite elements can still overflow
                checks.number(label, part)
        return value


def column(
    *,
    default: Any = REQUIRED,
    role: Role = "setting",
    least: float = -math.inf,
    most: float = math.inf,
    init: bool = True,
    plain: bool = True,
    size: int = 0,
) -> Any:
    """In place of a field's default: what else there is to say about it. See `Column`."""
    return Column(default, role, least, most, init, plain, size)


class Schema:
    """The columns of one kind of record. They are in a block of their own, unless they are part of another's."""

    def __init__(self, owner: Any, declared: Iterable[Column] = (), base: Schema | None = None) -> None:
        self.owner, self.name = owner, owner.__name__
        self.block: Schema = base.block if base else self
        self.columns: dict[str, Column] = dict(base.columns) if base else {}
        self.rows: int = base.rows if base else 0
        self.present: Column | None = None
        self.laws: list[Any] = []  # that act on every body with this component
        declared, placed = list(declared), {}
        # What a tick changes comes first and the flags last, so that one copy backs up either of two ranges.
        for each in sorted(declared, key=lambda c: (c.role not in CHANGING) + (c.role == "flag")):
            size = each.size or SIZES.get(each.kind, 1)
            placed[each.name] = replace(each, size=size, start=self.rows, block=self)
            self.rows += size
        self.columns |= {each.name: placed[each.name] for each in declared}

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def rows_of(self, *roles: Role) -> int:
        return sum(each.size for each in self.columns.values() if each.role in roles)

    @cached_property
    def fields(self) -> list[Column]:
        return [each for each in self.columns.values() if each.role != "flag"]

    def __repr__(self) -> str:
        return f"{self.name}{[(c.name, c.kind.__name__, c.start, c.size) for c in self.columns.values()]}"


def resolved_annotations(thing: Any, names: dict[str, Any]) -> dict[str, Any]:
    """A class's or a function's annotations. Text is looked up in `names`, and in the functions now running."""
    found = inspect.get_annotations(thing)
    if not any(isinstance(value, str) for value in found.values()):
        return found
    frame: Any = sys._getframe(1)
    local: dict[str, Any] = {}
    while frame:
        if frame.f_globals.get("__name__") == thing.__module__:
            local, names = dict(frame.f_locals) | local, names or frame.f_globals
        frame = frame.f_back
    for name, text in found.items():
        try:
            found[name] = eval(text, names, local) if isinstance(text, str) else text
        except (NameError, AttributeError) as error:
            raise ValueError(f"{thing.__name__} annotates {name} with {text}, but {error}.") from None
    return found


def declared(owner: type) -> list[Column]:
    """The columns that a class's own body declares."""
    result, keyword = [], False
    for name, kind in resolved_annotations(owner, {}).items():
        if kind is KW_ONLY:
            keyword = True
        elif ClassVar not in (kind, typing.get_origin(kind)):
            given = vars(owner).get(name, REQUIRED)
            spec = given if isinstance(given, Column) else Column(given)
            result.append(replace(spec, name=name, kind=kind, keyword=keyword))
    return result


class Record:
    """Columns that belong to no component. A subclass of a record has its base's rows first.

    One that is `aligned` fills whole cache lines.
    """

    _schema: ClassVar[Schema]

    def __init_subclass__(cls, aligned: bool = False) -> None:
        cls._schema = Schema(cls, declared(cls), getattr(cls, "_schema", None))
        cls._schema.rows += -cls._schema.rows % _LINE if aligned else 0


@cache
def another(record: type[Record]) -> Schema:
    """A second block with the columns of a record."""
    return Schema(record, declared(record))


def _column_of(owner: type, name: str) -> Column:
    return schema_of(owner)[name]


def schema_of(kind: Any) -> Schema:
    """The schema of a record or a component, or of its class."""
    return kind._schema  # type: ignore[no-any-return]
