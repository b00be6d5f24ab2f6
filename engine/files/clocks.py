"""Times as loggers write them: a number in some unit, or a clock's reading after any date."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.files.numerals import parse_all

UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}

_CLOCK = re.compile(r"(?<![\d:+-])(?:(\d{1,2}):)?(\d{1,2}):(\d\d)(?:[.,](\d+)|:(\d{1,3}))?")
_HOUR, _HALF_DAY = 3600.0, 43_200.0
_LONGEST_STEP = 0.5  # s. With no unit, the one that makes the usual step just shorter than this is meant.
_A_DATE = 1e6  # s. A log that starts later than this counts from some epoch, and is moved to start at zero.


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.search(cell))


def _readings(cells: Sequence[str], where: Callable[[int], str]) -> Array:
    """The date is passed over, since its day and month may be in either order. At midnight the clock wraps."""
    seconds, period = np.empty(len(cells)), _HOUR
    for k, cell in enumerate(cells):
        if not (match := _CLOCK.search(cell)):
            raise ValueError(f"{where(k)}: {cell[:40]!r} is no time of day, as those before it are.")
        hours, minutes, whole, fraction, milliseconds = match.groups("0")
        seconds[k] = _HOUR * int(hours) + 60 * int(minutes) + float(f"{whole}.{fraction}") + 1e-3 * int(milliseconds)
        period = _HALF_DAY if match[1] else period
    steps = np.diff(seconds, prepend=seconds[0])
    return np.cumsum(np.where(steps < -period / 2, steps % period, steps))


def seconds_of(cells: Sequence[str], unit: float | None, decimal: str | None, where: Callable[[int], str]) -> Array:
    """`unit` is in seconds, if the header gives one. The others are as for `parse_all`."""
    if is_clock(cells[0]):
        return _readings(cells, where)
    values = np.array(parse_all(cells, decimal, where))
    if unit is None:
        steps = np.diff(values)
        step = np.median(steps[steps > 0]) if (steps > 0).any() else 0.0
        unit = next((each for each in UNITS.values() if step * each < _LONGEST_STEP), UNITS["ns"])
    return np.asarray((values - (values[0] if values[0] * unit > _A_DATE else 0.0)) * unit)
