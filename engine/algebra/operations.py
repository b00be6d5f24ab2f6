"""Each operation on each pair of types, written out from the multiplication table when it is first used.

The result is a plain function of the components, so it serves floats, batches and compiled code alike. A loop
over the table at each call would cost thirty times as much.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

from polhode.engine import checks
from polhode.engine.algebra.base import Components, anywhere, draft_of
from polhode.engine.algebra.products import GRADES, terms
from polhode.engine.checks import Real

Terms: TypeAlias = dict[int, str]
"""For each blade, its coefficient as Python source."""

Formula: TypeAlias = Callable[[Terms, Terms], Terms]


def product(name: str) -> Formula:
    def formula(a: Terms, b: Terms) -> Terms:
        x, y, result = list(a.values()), list(b.values()), Terms()
        for i, j, sign, blade in terms(name, tuple(a), tuple(b)):  # from 0.0, so that no zero comes out negative
            result[blade] = f"{result.get(blade, '0.0')} {'+' if sign > 0 else '-'} {x[i]} * {y[j]}"
        return result

    return formula


def total(a: Terms, b: Terms) -> Terms:
    return {blade: f"{a.get(blade, '0.0')} + {b.get(blade, '0.0')}" for blade in a | b}


def difference(a: Terms, b: Terms) -> Terms:
    return {blade: f"{a.get(blade, '0.0')} - {b.get(blade, '0.0')}" for blade in a | b}


def quotient(a: Terms, b: Terms) -> Terms:
    return {blade: f"{part} / b" for blade, part in a.items()}


def negative(a: Terms, b: Terms) -> Terms:
    return {blade: f"-{part}" for blade, part in a.items()}


def reverse(a: Terms, b: Terms) -> Terms:
    return {blade: f"-{part}" if GRADES[blade] > 1 else part for blade, part in a.items()}


def _scalar(element: Components, value: Any) -> Real:
    return checks.real("A scalar", 1.0 * value)


def _divisor(element: Components, value: Any) -> Real:
    divisor = checks.real("A divisor", value)
    if anywhere(divisor == 0):
        raise ValueError(f"Cannot divide {element!r} by zero{checks.located(divisor == 0)}.")
    return divisor


def _terms(name: str, kind: type | None) -> Terms:
    if kind is None or not issubclass(kind, Components):
        return {0: name}
    return {blade: f"{name}.{part}" for blade, part in zip(kind._BLADES, kind._NAMES, strict=True)}


def written_out(
    formula: Formula, left: type, right: type | None, kind_of: Callable[[Terms], type[Components] | None]
) -> Callable[..., Any]:
    """The function of a and b. `right` is None if there is no b, and `object` for a number that needs no check.

    `kind_of` gives the result's type, or None for a number.
    """
    a, b = _terms("a", left), _terms("b", right)
    result, lines = formula(a, b), ["def operation(a, b):" if right else "def operation(a):"]
    single = [f"type({next(iter(each.values()))}) is float" for each in ((a, b) if right else (a,))]
    if right and b == {0: "b"}:
        doubtful = "b - b or not b" if formula is quotient else "b - b"  # true of NaN and of infinity
        if right in (float, int):
            lines += [*["b = 1.0 * b"] * (right is int), f"if {doubtful}: checked(a, b)"]
            single.pop()
        elif right is not object:
            lines.append("b = checked(a, b)")
    kind = kind_of(result)
    if kind is None:
        lines.append(f"return {result[0]}")
    else:
        parts = [result.get(blade, "0.0") for blade in kind._BLADES]
        filled = "; ".join(f"c.{name} = {part}" for name, part in zip(kind._NAMES, parts, strict=True))
        lines.append(f"if {' and '.join(single)}: c = Draft(); {filled}; c.__class__ = Kind; return c")
        lines.append(f"return Kind._of(({', '.join(parts)}))")
    names = {"Kind": kind, "Draft": kind and draft_of(kind), "checked": _divisor if formula is quotient else _scalar}
    exec("\n    ".join(lines), names)
    return names["operation"]  # type: ignore[return-value]


class Operations(dict[Any, Callable[..., Any]]):
    """One operation's functions, by the types of the operands."""

    def __init__(self, make: Callable[[Any], Callable[..., Any]]) -> None:
        self._make = make

    def __missing__(self, kinds: Any) -> Callable[..., Any]:
        return self.setdefault(kinds, self._make(kinds))
