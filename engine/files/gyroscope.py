"""Gyroscope logs, as phones, boards and robots save them."""

import warnings
from collections.abc import Sequence
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from polhode.engine import checks
from polhode.engine.checks import Array
from polhode.engine.files import clocks, log_columns, log_headings, table
from polhode.engine.files.disk import FilePath, read_bytes
from polhode.engine.files.log_columns import ADVICE, Columns, named
from polhode.engine.files.log_headings import DEGREE, LIKELY, UNKNOWN
from polhode.engine.files.log_tables import OTHER_SENSORS, LogTable, tables_in
from polhode.engine.files.numerals import parse_all

RATE_UNITS = {"rad/s": 1.0, "deg/s": DEGREE}
_FASTEST = 100.0  # rad/s. No phone measures more, so larger numbers are degrees.
_HELD = 0.2  # of the rows. If more only repeat the last reading, they were written for some other sensor's sake.
_BLANKS = frozenset(("", "nan", "NaN", "NAN", "null", "None", "NA", "N/A"))


class Log(NamedTuple):
    t: Array  # rising, in seconds
    omega: Array  # (n, 3) in rad/s, about x, y and z
    source: str  # which columns those are, for a message


def _chosen(path: FilePath, names: Sequence[str | int] | None) -> tuple[LogTable, Columns]:
    def rank(log: LogTable, columns: Columns) -> tuple[bool, bool, bool]:
        name = log.place.removeprefix(str(path)).lower()
        return columns.rank >= LIKELY or "gyro" in name, "uncalibrated" not in name, bool(names) and "gyro" in name

    logs, refusals = list[tuple[LogTable, Columns]](), list[ValueError]()
    has = ""
    for log in tables_in(read_bytes(path, table.MAX_BYTES), str(path)):
        if log.headings and not has:
            has = f"The columns of {log.place} are {log_columns.numbered(log)}. "
        try:
            columns = log_columns.as_named(log, names) if names else log_columns.found_in(log)
        except ValueError as error:
            refusals.append(error)
            continue
        if columns and (columns.rank >= LIKELY or not OTHER_SENSORS.search(PurePath(log.place.split(", ")[-1]).name)):
            logs.append((log, columns))
    logs.sort(key=lambda each: rank(*each), reverse=True)
    if refusals and not (logs and rank(*logs[0])[0]):
        raise refusals[0]
    if not logs:
        raise ValueError(
            f"{path} holds no gyroscope log. That has a time, and x, y and z in rad/s or deg/s: for example under "
            f'"Time (s)", "Gyroscope x (rad/s)" and so on. {has}{ADVICE}'
        )
    if len(logs) > 1 and rank(*logs[0]) == rank(*logs[1]):
        raise ValueError(f"{logs[0][0].place} and {logs[1][0].place} could each be the log. Give just one.")
    return logs[0]


def is_gyroscope_log(path: FilePath) -> bool:
    """By its header, since values alone would not tell it from a table of masses."""
    try:
        log, columns = _chosen(path, None)
    except (OSError, ValueError):
        return False
    if columns.time is None or not log.headings:
        return True
    return log_headings.is_time(log.headings[columns.time]) and (columns.rank > UNKNOWN or not columns.doubt)


def _cells(log: LogTable, used: Sequence[int]) -> tuple[list[int], list[list[str]]]:
    """The line and the cells of each row that has them all."""
    width, lines, rows, lacking = len(log.headings), list[int](), list[list[str]](), list[tuple[int, list[str]]]()
    needed = max(k + 1 for k, each in enumerate(log.headings) if each) if width and not log.ragged else 0
    for line, record in log.records():
        if record[0].lstrip().startswith(("#", "//")) and not record[0].lstrip("#/ ")[:1].isupper():
            continue
        if needed > 0 and len(record) > width and any(cell.strip() for cell in record[width:]):
            raise ValueError(
                f"{log.place}, row {line} has more cells than the header. Is a decimal comma splitting them?"
            )
        picked = [record[k].strip() if k < len(record) else "" for k in used]
        if len(record) >= needed and _BLANKS.isdisjoint(picked):
            lines.append(line)
            rows.append(picked)
        elif len(record) < needed or not _BLANKS.issuperset(picked[-3:]):  # else it is another sensor's row
            lacking.append((line, picked))
    if len(lines) < 2:
        empty = [k for at, k in enumerate(used) if lacking and all(cells[at] in _BLANKS for _, cells in lacking)]
        cause = (
            f"no numbers in its column {named(log, empty)}" if empty else "a header, but no rows of numbers below it"
        )
        raise ValueError(f"{log.place} has {'only one whole row of numbers' if lines else cause}.")
    if lacking:
        message = f"{log.place}: {len(lacking)} rows that lack a number are left out, from row {lacking[0][0]}."
        warnings.warn(message, stacklevel=4)
    return lines, rows


def _in_radians(log: LogTable, columns: Columns, rates: Array, unit: str | None) -> Array:
    headings = [log.heading(k) for k in columns.axes]
    if log_headings.is_in_counts(headings[0]):
        raise ValueError(f"{log.place}: {headings[0]!r} is in the sensor's counts. Scale it to rad/s or deg/s first.")
    sizes = [log_headings.rate_unit(each) for each in headings]
    size = next(filter(None, sizes), None) or RATE_UNITS.get(unit or "")
    if unit and size != RATE_UNITS[unit]:
        raise ValueError(f"{log.place} names its own unit, and that is not {unit}.")
    if size is None and (fastest := np.abs(rates).max()) > _FASTEST:
        warnings.warn(f"{log.place} names no unit, and reaches {fastest:.0f}, so it is read as deg/s.", stacklevel=4)
        size = DEGREE
    return np.asarray(rates * [each or size or 1.0 for each in sizes])


def read_gyroscope(path: FilePath, unit: str | None = None, names: str | Sequence[str | int] | None = None) -> Log:
    """`unit` is for a header that gives none. `names` are those of the time, x, y and z, or their numbers from 1."""
    if unit not in (None, *RATE_UNITS):
        raise ValueError(f"The unit of a gyroscope is {' or '.join(RATE_UNITS)}, not {unit!r}.")
    parts = names.split(",") if isinstance(names, str) else names
    if parts is not None and (not isinstance(parts, Sequence) or len(parts) != 4):
        raise ValueError(f"The columns are four, as in time,wx,wy,wz or 1,5,6,7; not {checks.brief(names)}.")
    log, columns = _chosen(path, parts)
    used = columns.axes if columns.time is None else (columns.time, *columns.axes)
    lines, rows = _cells(log, used)
    rates = parse_all(
        [cell for row in rows for cell in row[-3:]], log.decimal, lambda k: f"{log.place}, row {lines[k // 3]}"
    )
    if columns.time is None:
        t = (np.array(lines) - lines[0]) / (log_headings.sample_rate(log.titles) or 1.0)
    else:
        second = log_headings.time_unit(log.heading(columns.time))
        decimal = log.decimal or ("," if any("," in row[-1] for row in rows) else ".")
        t = clocks.seconds_of([row[0] for row in rows], second, decimal, lambda k: f"{log.place}, row {lines[k]}")
    steps, omega = np.diff(t), _in_radians(log, columns, np.reshape(rates, (-1, 3)), unit)
    if (steps < 0).any() or not steps.any():
        raise ValueError(f"{log.place}, row {lines[steps.argmin() + 1]}: the time must rise, and it does not.")
    if columns.doubt:
        warnings.warn(columns.doubt, stacklevel=3)
    new = np.r_[True, np.diff(omega, axis=0).any(axis=1)]
    if len(log.headings) > len(used) + 1 and _HELD < 1 - new.mean() < 1 - 1 / len(new) ** 0.5:
        t, omega = t[new], omega[new]
    later = np.r_[True, np.diff(t) > 0]
    return Log(t[later], omega[later], f"the columns {named(log, used)}")
