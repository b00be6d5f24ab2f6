"""The multiplication table of G3, and the products that select from it."""

from collections.abc import Callable
from functools import cache

NAMES = ("scalar", "e1", "e2", "e3", "e23", "e31", "e12", "e123")
GRADES = (0, 1, 1, 1, 2, 2, 2, 3)
_FACTORS = ((), (1,), (2,), (3,), (2, 3), (3, 1), (1, 2), (1, 2, 3))


def _sorted(factors: tuple[int, ...]) -> tuple[int, frozenset[int]]:
    """The sign from sorting a product of basis vectors, and those left once squares cancel."""
    swaps = sum(a > b for i, a in enumerate(factors) for b in factors[i + 1 :])
    return (-1) ** swaps, frozenset(f for f in factors if factors.count(f) % 2)


def _blade_product(a: int, b: int) -> tuple[int, int]:
    sign, left = _sorted(_FACTORS[a] + _FACTORS[b])
    blade = [frozenset(factors) for factors in _FACTORS].index(left)
    return sign * _sorted(_FACTORS[blade])[0], blade


_KEEPS: dict[str, Callable[[int, int, int], bool]] = {
    "geometric": lambda a, b, out: True,
    "outer": lambda a, b, out: GRADES[out] == GRADES[a] + GRADES[b],
    "inner": lambda a, b, out: GRADES[out] == abs(GRADES[a] - GRADES[b]),
    "commutator": lambda a, b, out: _blade_product(a, b) != _blade_product(b, a),
}


@cache
def terms(product: str, left: tuple[int, ...], right: tuple[int, ...]) -> list[tuple[int, int, int, int]]:
    """Each term of a product of two sets of blades: left index, right index, sign, resulting blade."""
    return [
        (i, j, *_blade_product(a, b))
        for i, a in enumerate(left)
        for j, b in enumerate(right)
        if _KEEPS[product](a, b, _blade_product(a, b)[1])
    ]
