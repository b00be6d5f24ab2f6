"""Random numbers for rules, which depend on nothing but a seed, an entity, a tick and the rule that draws them.

They are SplitMix64's (Steele, Lea and Flood, 2014), made normal by Box and Muller's method. The logarithm and the sine
are series here, since a library's would differ in their last bits from one machine to another.
"""

import math
from typing import Any

import numpy as np

from polhode.engine import checks
from polhode.engine.algebra.base import where
from polhode.engine.algebra.elements import Bivector, Vector
from polhode.engine.columns.component import Component

STRIDE = 0x9E3779B97F4A7C15 - (1 << 64)
"""By which a stream's state goes on for each draw."""

_MIXERS = (30, 0xBF58476D1CE4E5B9 - (1 << 64)), (27, 0x94D049BB133111EB - (1 << 64)), (31, 1)


def wrapped(word: Any) -> Any:
    """To 64 bits with a sign, as compiled code has it."""
    return (word + (1 << 63)) % (1 << 64) - (1 << 63) if isinstance(word, int) else word


def _top(word: Any, shift: int) -> Any:
    return word >> shift & (1 << 64 - shift) - 1


def _mixed(word: Any) -> Any:
    for shift, factor in _MIXERS:
        word = wrapped((word ^ _top(word, shift)) * factor)
    return word


def stream_of(*keys: Any) -> Any:
    """The state with which one starts."""
    state = 0
    for key in keys:
        state = _mixed(wrapped(state + key + STRIDE))
    return state


def _log(x: Any) -> Any:
    """Of 2⁻⁶⁴ to 1: ln x = 2 artanh((x − 1)/(x + 1)), once x is doubled to near 1."""
    doublings, total = 0.0, 0.0
    for bits in (32, 16, 8, 4, 2, 1):
        small = x * 2.0**bits < math.sqrt(2)
        x, doublings = where(small, x * 2.0**bits, x), where(small, doublings + bits, doublings)
    z = (x - 1.0) / (x + 1.0)
    for k in range(21, 0, -2):
        total = total * z * z + 1.0 / k
    return 2.0 * z * total - 0.6931471805599453 * doublings


def _sine(x: Any) -> Any:
    """Of −π/2 to π/2."""
    total = 1.0
    for k in range(21, 1, -2):
        total = 1.0 - total * x * x * (1.0 / (k * (k - 1)))
    return x * total


class Draws:
    """The draws of a stream, whose next state `_next` gives."""

    __slots__ = ()

    def _next(self) -> Any:
        raise NotImplementedError

    def _fraction(self) -> Any:
        return (_top(_mixed(self._next()), 12) + 0.5) * 2.0**-52

    def uniform(self, low: float = 0.0, high: float = 1.0) -> float:
        """A number between these two, each as likely as another."""
        return low + (checks.real("high", high) - checks.real("low", low)) * self._fraction()  # type: ignore[no-any-return]

    def normal(self, sigma: float = 1.0) -> float:
        """A normal number with a mean of 0, and this standard deviation."""
        radius = np.sqrt(-2.0 * _log(self._fraction()))
        return checks.real("sigma", sigma) * radius * _sine(math.pi * (self._fraction() - 0.5))  # type: ignore[no-any-return]

    def vector(self, sigma: float = 1.0) -> Vector:
        """A Vector of three such numbers."""
        return Vector._of([self.normal(sigma) for _ in range(3)])

    def bivector(self, sigma: float = 1.0) -> Bivector:
        """A Bivector of three such numbers."""
        return Bivector._of([self.normal(sigma) for _ in range(3)])


class Noise(Component, Draws):
    """Lets the rules that name it draw random numbers. Each draw depends only on the `seed`, the entity, the tick, the
    rule's name and the draws that the rule has just made. So a run, a rewind and a sweep each repeat to the bit.

    One that is on no body draws from a stream of its own, so that a rule can be tried in plain Python.
    """

    seed: int = 0
    """Any whole number of 64 bits."""

    def _next(self) -> Any:
        if type(self._home) is not dict:
            raise ValueError("Only a rule can draw from a body's Noise. In a processor, use numpy's generators.")
        vars(self)["_draws"] = draws = vars(self).get("_draws", 0) + 1
        return wrapped(stream_of(self.seed) + draws * STRIDE)
