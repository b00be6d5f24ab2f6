"""Chooses the time and the three rates among a log's columns: as the user names them, or by headings and values."""

from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.files import audit, clocks, log_headings, table
from polhode.engine.files.log_headings import LIKELY, OTHER, UNKNOWN, Axes
from polhode.engine.files.log_tables import LogTable
from polhode.engine.files.numerals import is_number

ADVICE = "Name the time, x, y and z with --columns, by heading or by number from 1 (in Python, columns=)."

_LOOKED_AT = 1000  # rows
_GRAVITY = (1.0, 9.81)  # in g, and in m/s²
_STEADY = 0.1  # of that: how near to it an accelerometer's length is for half of the time


class Columns(NamedTuple):
    time: int | None  # None if the titles give the rate of the samples
    axes: tuple[int, ...]
    rank: int
    doubt: str = ""  # to be given as a warning


def named(log: LogTable, columns: Sequence[int]) -> str:
    """For a message."""
    return ", ".join(repr(log.heading(k)) if log.heading(k) else f"{k + 1}" for k in columns)


def numbered(log: LogTable) -> str:
    """All its headings, for a message."""
    return audit.listed([f"{k + 1}: {each}" for k, each in enumerate(log.headings)], most=40)


def _values(cells: Sequence[str]) -> Array:
    """Roughly. What is no number is NaN."""
    clock = [clocks.is_clock(cell) for cell in cells]
    if cells and all(clock):
        return clocks.seconds_of(cells, None, None, str)
    numbers = (cell.strip().replace(",", ".") if is_number(cell) and cell.isascii() else "nan" for cell in cells)
    return np.array([float(each.strip("=\"' ")) for each in numbers])


def _rising(values: Array) -> float:
    """The part of its steps that do; none if many fall."""
    steps = np.diff(values[np.isfinite(values)])
    return float((steps > 0).mean()) if len(steps) and (steps < 0).mean() < 0.01 else 0.0


def _is_gravity(values: list[Array], axes: Axes) -> bool:
    lengths = np.linalg.norm([values[k] for k in axes.columns], axis=0)
    return any((abs(lengths - g) < _STEADY * g).sum() > 0.5 * max(len(lengths), 1) for g in _GRAVITY)


def _time(log: LogTable, values: list[Array], axes: tuple[int, ...]) -> int | None:
    others = [k for k in range(len(values)) if k not in axes]

    def merit(k: int) -> tuple[float, ...]:  # each sensor may have a time of its own, which stands before it
        elapsed = "elapsed" in log.heading(k).lower()
        return round(_rising(values[k]), 1), elapsed, k < min(axes), -abs(k - min(axes))

    if times := [k for k in others if log_headings.is_time(log.heading(k))]:
        return max(times, key=merit)
    rising = [k for k in others if _rising(values[k]) > 0.5 and not log_headings.is_counter(log.heading(k))]
    rising = [k for k in rising if np.nanmedian(np.diff(values[k])) != 1]
    if len(rising) > 1:
        raise ValueError(f"{log.place}: the columns {named(log, rising)} could each be the time. {ADVICE}")
    return rising[0] if rising else None


def _unnamed(log: LogTable, values: list[Array]) -> list[Axes]:
    """Whatever varies, does not rise and has no unit, three by three."""
    rest = [k for k, each in enumerate(values) if np.nansum(abs(np.diff(each))) and _rising(each) <= 0.5]
    rest = [k for k in rest if not table.heading(log.heading(k))[1]]
    if len(rest) % 3 and not log.headings:
        return [Axes(tuple(rest[k : k + 3]), UNKNOWN) for k in range(len(rest) - 2)]
    return [Axes(tuple(rest[k : k + 3]), UNKNOWN) for k in range(0, len(rest), 3) if len(rest) % 3 == 0]


def found_in(log: LogTable) -> Columns | None:
    """None if it holds no gyroscope's readings."""
    rows = [cells for _, cells in islice(log.records(), _LOOKED_AT)]
    width = len(log.headings) or max(map(len, rows), default=0)
    values = [_values(["".join(cells[k : k + 1]) for cells in rows]) for k in range(width)]
    vectors = list(log_headings.vectors(log.headings))
    guessed = not vectors and len(rows) > 1
    vectors = _unnamed(log, values) if guessed else vectors
    rank = max((each.rank for each in vectors), default=OTHER)
    if rank == OTHER:
        return None
    best = likeliest = [each for each in vectors if each.rank == rank]
    if len(best) > 1 and rank <= LIKELY:
        best = [each for each in best if not _is_gravity(values, each)] or best
    axes, time = best[0].columns, _time(log, values, best[0].columns)
    if time is None and not log_headings.sample_rate(log.titles):
        if rank <= UNKNOWN:
            return None
        raise ValueError(
            f"{log.place} has the rates {named(log, axes)}, but no column that is plainly a time. {ADVICE}"
        )
    if len(best) > 1:
        sets = audit.listed([f"({named(log, each.columns)})" for each in best], 200)
        raise ValueError(f"{log.place}: the columns {sets} could each be the gyroscope's. {ADVICE}")
    doubt = ""
    if rank <= LIKELY and _is_gravity(values, best[0]):
        doubt = f"{log.place}: the columns {named(log, axes)} are read as rates, but look like gravity. {ADVICE}"
    elif guessed or len(likeliest) > 1:
        doubt = f"{log.place}: by their values, the columns {named(log, axes)} are read as x, y and z. {ADVICE}"
    return Columns(time, axes, rank, doubt)


def as_named(log: LogTable, names: Sequence[str | int]) -> Columns:
    """The user's own choice."""
    width, found = len(log.headings) or len(next(log.records(), (0, []))[1]), list[int]()
    for name in map(str.strip, map(str, names)):
        exact = [k for k, each in enumerate(log.headings) if each.lstrip("#% ") == name.lstrip("#% ")]
        bare = [k for k, each in enumerate(log.headings) if table.heading(each)[0] == table.heading(name)[0]]
        matches = [int(name) - 1] if name.isdecimal() and 0 < int(name) <= width else exact or bare
        if len(matches) != 1:
            has = numbered(log) or f"1 to {width}"
            raise ValueError(f"{log.place} has {len(matches) or 'no'} columns {name!r}. Its columns are {has}.")
        found += matches
    if len(set(found)) < len(found):
        raise ValueError(f"{log.place}: the time, x, y and z must be four columns, not {named(log, found)}.")
    return Columns(found[0], tuple(found[1:]), log_headings.SURE)
