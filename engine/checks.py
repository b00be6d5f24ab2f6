"""Input checks. Each refusal names the rule and the value."""

import math
import numbers
import reprlib
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Real: TypeAlias = Any
"""A float, or for a batch an array of floats. A union would make callers narrow every component."""

T = TypeVar("T")

_brief = reprlib.Repr()
_brief.maxother = _brief.maxstring = 90
brief = _brief.repr


class WrongKindError(ValueError, TypeError):
    """A value of the wrong kind. Bad values raise ValueError here; Python's habit is TypeError."""


class Unknown:
    """A number that is known only when compiled code runs. Arithmetic on it writes that code, so one formula
    serves for floats, batches and kernels. It passes every check.
    """

    __slots__ = ()

    def real(self, value: Real) -> Real:
        """A number, or another unknown, as an unknown float in the same code."""
        raise NotImplementedError

    def choose(self, yes: Real, no: Real) -> Real:
        """`yes if self else no`."""
        raise NotImplementedError


def number(name: str, value: object, *, least: float = -math.inf, most: float = math.inf) -> float:
    """`value` as a finite float from `least` to `most`."""
    if type(value) is float and least <= value <= most and value - value == 0.0:
        return value
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    elif type(value) is not float and hasattr(value, "_only"):
        value = real(name, value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise WrongKindError(f"{name} must be a number, not {brief(value)}.")
    result = float(value)
    if not math.isfinite(result):
        raise ValueError(f"{name} must be finite, not {result}.")
    if not least <= result <= most:
        rule = f"be {least:g} or more" if most == math.inf else f"be from {least:g} to {most:g}"
        raise ValueError(f"{name} must {rule}, not {value}.")
    return result


def positive(name: str, value: object) -> float:
    """`value` as a finite float above zero."""
    result = number(name, value)
    if result <= 0:
        raise ValueError(f"{name} must be positive, not {value}.")
    return result


def not_negative(name: str, value: object) -> float:
    """`value` as a finite float, zero or more."""
    return number(name, value, least=0)


def count(name: str, value: object, least: int = 0) -> int:
    """`value` as a whole number, `least` or more."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more, not {brief(value)}.")
    return int(value)


def _first_element(value: object) -> object:
    while isinstance(value, list | tuple) and value:
        value = next((item for item in value[:1000] if not isinstance(item, float | int)), None)
    return value if hasattr(value, "_BLADES") else None


def array(name: str, value: object, tail: tuple[int, ...] = (), kind: type | None = None) -> Array:
    """A finite float64 copy of `value`, whose shape ends in `tail`. It may hold elements only of the given `kind`."""
    if (element := _first_element(value)) is not None:
        if kind is None:
            raise WrongKindError(f"{name} must hold real numbers, not {brief(element)}.")
        if isinstance(value, list | tuple):
            value = [array(name, item, tail, kind) for item in value]
        else:
            value = instance(name, value, kind)
    try:
        raw = np.asarray(value)
        if raw.dtype.kind not in "iufO" or value is None:
            raise TypeError
        result = raw.astype(np.float64)
    except (TypeError, ValueError):
        raise WrongKindError(f"{name} must hold real numbers, not {brief(value)}.") from None
    if tail and result.shape[-len(tail) :] != tail:
        raise ValueError(f"{name} must have shape (..., {', '.join(map(str, tail))}), not {result.shape}.")
    bad = ~np.isfinite(result)
    if bad.any():
        raise ValueError(f"{name} must be finite, not {result[bad][0]}{located(bad)}.")
    return result


def positive_array(name: str, value: object) -> Array:
    """A finite float64 copy of `value`, all above zero."""
    result = array(name, value)
    if (bad := result <= 0).any():
        raise ValueError(f"{name} must be positive, not {result[bad][0]}{located(bad)}.")
    return result


def color(name: str, value: object) -> tuple[int, int, int]:
    """Red, green and blue."""
    values = array(name, value)[:3] if hasattr(value, "hsva") else array(name, value)  # a pygame.Color has alpha too
    if values.shape != (3,) or (values % 1).any() or values.min() < 0 or values.max() > 255:
        raise ValueError(f"{name} must be three whole numbers from 0 to 255, not {brief(value)}.")
    red, green, blue = map(int, values)
    return red, green, blue


def real(name: str, value: object) -> Real:
    """A finite float, or a finite array."""
    if type(value) is float and value - value == 0.0:
        return value
    if isinstance(value, float | int):
        return number(name, value)
    if isinstance(value, Unknown):
        return value.real(value)
    if hasattr(value, "_only"):  # a multivector
        return value._only(name, (0,))[0]
    result = array(name, value)
    return result if result.ndim else float(result)


def located(bad: Any) -> str:
    """Where the first bad entry of a batch is, for a message."""
    return f" (at index {', '.join(map(str, np.argwhere(bad)[0]))})" if np.ndim(bad) else ""


def instance(name: str, value: object, kind: type[T]) -> T:
    """`value`, if it is a `kind`; or the element of that kind for which it stands."""
    if isinstance(value, kind):
        return value
    if hasattr(kind, "_stood_for_by") and (element := kind._stood_for_by(name, value)) is not None:  # type: ignore[attr-defined]
        return element  # type: ignore[no-any-return]
    hint = ""
    if (kind.__name__, type(value).__name__) == ("Bivector", "Vector"):
        hint = " Rotation happens in a plane: Bivector.from_dual(vector) is the one normal to a vector."
    elif kind.__name__ == "Bivector" and hasattr(value, "__len__") and not isinstance(value, str):
        hint = " Name its planes, as in Bivector(e23=…, e31=…, e12=…)."
    raise WrongKindError(f"{name} must be a {kind.__name__}, not {brief(value)}.{hint}")


def single(name: str, value: object, kind: type[T]) -> T:
    """`value`, if it is one `kind` and not a batch."""
    result = instance(name, value, kind)
    if shape := getattr(result, "shape", ()):
        raise ValueError(f"{name} must be one {kind.__name__}, not a batch of shape {shape}.")
    return result
