"""Takes a value apart into the numbers that compiled code holds, and the fixed shape that it knows beforehand."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator
from types import FunctionType, MethodType
from typing import Any, NamedTuple

from polhode.engine import checks
from polhode.engine.internal import Element, Schema, element_of, parts_of
from polhode.systems.compiler.memory import Pointer
from polhode.systems.compiler.symbols import kind_of


class Shape(NamedTuple):
    """A value with its numbers left out. `form` is one of the names below."""

    form: str
    what: Any  # a leaf's kind, a fixed value, a class or a method's function
    members: tuple[Shape, ...] = ()


class Fixed:
    """A value that is all known beforehand. Its repr must say all that it does to the code, which is cached by it."""


LEAF, FIXED, TUPLE, ELEMENT, RECORD, METHOD = "leaf", "fixed", "tuple", "element", "record", "method"
NONE = Shape(FIXED, None)


def split(value: Any, leaves: list[Any]) -> Shape:
    """The shape of a value. Its numbers and pointers are added to `leaves`."""
    if kind := Pointer if isinstance(value, Pointer) else kind_of(value):
        leaves.append(value)
        return Shape(LEAF, kind)
    if value is None or isinstance(value, str | type | FunctionType | Fixed | Schema):
        return Shape(FIXED, value)
    what: Any
    members: Any
    if isinstance(value, tuple):
        form, what, members = TUPLE, type(value), value
    elif isinstance(value, Element) and not value.shape:
        form, what, members = ELEMENT, type(value), parts_of(value)
    elif isinstance(value, MethodType):
        form, what, members = METHOD, value.__func__, (value.__self__,)
    elif dataclasses.is_dataclass(value):
        form, what, members = RECORD, type(value), [getattr(value, f.name) for f in dataclasses.fields(value)]
    else:
        raise checks.WrongKindError(f"Compiled code cannot hold {'a batch' if isinstance(value, Element) else 'this'}.")
    return Shape(form, what, tuple(split(member, leaves) for member in members))


def join(shape: Shape, leaves: Iterator[Any]) -> Any:
    """The inverse of `split`."""
    form, what, _ = shape
    if form in (LEAF, FIXED):
        return next(leaves) if form == LEAF else what
    members = [join(member, leaves) for member in shape.members]
    if form == TUPLE:
        return tuple.__new__(what, members)
    if form == ELEMENT:
        return element_of(what, members)
    if form == METHOD:
        return MethodType(what, *members)
    record = object.__new__(what)
    for field, member in zip(dataclasses.fields(what), members, strict=True):
        object.__setattr__(record, field.name, member)
    return record


def leaf_kinds(shape: Shape) -> list[type]:
    return [shape.what] if shape.form == LEAF else [kind for member in shape.members for kind in leaf_kinds(member)]


def widest(a: Shape, b: Shape) -> Shape | None:
    """The shape of records that differ only in fields that one leaves at None, as two Loads may."""
    if a == b:
        return a
    if a[:2] != b[:2] or a.form != RECORD:
        return None
    pairs = list(zip(a.members, b.members, strict=True))
    if any(x != y and NONE not in (x, y) for x, y in pairs):
        return None
    return a._replace(members=tuple(y if x == NONE else x for x, y in pairs))
