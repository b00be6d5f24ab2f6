"""Small formulas with no branch, for stages."""

from typing import TypeVar

from polhode.engine import Bivector
from polhode.engine.internal import Element, element_of, parts_of, where
from polhode.systems.compiler.marks import formula

E = TypeVar("E", bound=Element)


@formula
def larger(a: float, b: float) -> float:
    return where(a > b, a, b)


@formula
def smaller(a: float, b: float) -> float:
    return where(a < b, a, b)


@formula
def clamp(value: float, low: float, high: float) -> float:
    value = where(value < low, low, value)
    return where(value > high, high, value)


@formula
def either(condition: bool, yes: E, no: E) -> E:
    """`where`, for elements."""
    return element_of(type(no), [where(condition, *pair) for pair in zip(parts_of(yes), parts_of(no), strict=True)])


@formula
def dot(a: Bivector, b: Bivector) -> float:
    """⟨A B†⟩, which is positive for A = B."""
    return a | ~b
