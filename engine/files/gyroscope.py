"""Gyroscope logs, as phones save them: text, a workbook, or an archive that holds other sensors too."""

import io
import math
import re
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import PurePath
from typing import NamedTuple

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.files import table
from polhode.engine.files.disk import FilePath, decode, read_bytes
from polhode.engine.files.markup import unzipped
from polhode.engine.files.numerals import parse_all
from polhode.engine.files.sheets import Row, read_sheets

RATE_UNITS = {"rad/s": 1.0, "deg/s": math.pi / 180}
_RATES = {"rads": 1.0} | dict.fromkeys(("degs", "degrees", "degreess", "dps"), math.pi / 180)
_TIMES = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
_TIME = re.compile(r"(secondselapsed)|t|(gyro\w*?)?(time(stamp)?|zeit|temps|tiempo|tempo|tijd)(s|ms|us|ns)?")
_SPIN = "gyr[a-z]*?|giro[a-z]*?|rotation(?:rate)?|angular(?:velocity|rate)|omega|[wω]"
_AXIS = re.compile(rf"(?P<named>(?:{_SPIN})|g)?(?P<axis>[xyz])(?:axis)?(?P<after>gyro\w*)?")
_OTHER_SENSORS = re.compile(r"accel|magnet|gravity|orientation|compass|location", re.IGNORECASE)
_FASTEST = 100.0  # rad/s. No phone measures more, so larger numbers are degrees.


class _Columns(NamedTuple):
    time: int
    axes: list[int]
    rate: float | None  # rad/s for each of its units, if the header says
    second: float | None
    named: bool  # whether the header shows it to be a gyroscope's


class _Log(NamedTuple):
    place: str
    columns: _Columns
    width: int
    records: Iterator[Row]
    decimal: str | None


def _columns(cells: list[str]) -> _Columns | None:
    headings = [(key, table.unit_key(unit.replace("°", "deg"))) for key, unit in map(table.heading, cells)]
    found: dict[str, tuple[bool, int]] = {}
    for k, (key, unit) in enumerate(headings):
        if (match := _AXIS.fullmatch(key)) and (unit in _RATES or not unit):
            named = bool(unit or match["named"] or match["after"])
            found[match["axis"]] = max(found.get(match["axis"], (False, -math.inf)), (named, -k))  # type: ignore[assignment]
    times = [(k, match) for k, (key, _) in enumerate(headings) if (match := _TIME.fullmatch(key))]
    if len(found) < 3 or not times:
        return None
    axes = [-found[axis][1] for axis in "xyz"]
    # Each sensor may have a time of its own, which stands before it.
    time, match = max(times, key=lambda each: (bool(each[1][1]), each[0] < min(axes), -abs(each[0] - min(axes))))
    second = 1.0 if match[1] else _TIMES.get(headings[time][1] or match[5] or "")
    return _Columns(time, axes, _RATES.get(headings[axes[0]][1]), second, all(named for named, _ in found.values()))


def _logs(data: bytes, place: str, nested: bool = False) -> Iterator[_Log]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{place} is an old spreadsheet. Export the log as CSV, or save it as .xlsx.")
    if not data.startswith(b"PK"):
        text = decode(data, place)
        for delimiter in table.DELIMITERS:
            for line, content in enumerate(islice(io.StringIO(text[:200_000], newline=None), table.TITLE_ROWS), 1):
                cells = next(table.records_of(content, delimiter, place), (0, []))[1]
                if columns := _columns(cells):
                    records = (row for row in table.records_of(text, delimiter, place) if row[0] > line)
                    yield _Log(place, columns, len(cells), records, "." if delimiter == "," else None)
                    return
        return
    try:
        with unzipped(data, table.MAX_BYTES) as archive:
            names = [name for name in archive.namelist() if not PurePath(name).name.startswith(".")]
            wanted = [name for name in names if name.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")) and not nested]
            members = {name: archive.read(name) for name in wanted if not _OTHER_SENSORS.search(PurePath(name).name)}
        sheets = read_sheets(data) if "xl/workbook.xml" in names else {}
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
    for name, member in members.items():
        yield from _logs(member, f"{place}, {name}", nested=True)
    for title, rows in sheets.items():
        for k, (_, cells) in enumerate(rows[: table.TITLE_ROWS]):
            if (columns := _columns(cells)) and (columns.named or not _OTHER_SENSORS.search(title)):
                yield _Log(f"{place}, {title}", columns, 0, iter(rows[k + 1 :]), ".")
                break


def _chosen(path: FilePath) -> _Log:
    def rank(log: _Log) -> tuple[bool, bool]:
        name = log.place.removeprefix(str(path)).lower()
        return log.columns.named or "gyro" in name, "uncalibrated" not in name

    logs = sorted(_logs(read_bytes(path, table.MAX_BYTES), str(path)), key=rank, reverse=True)
    if not logs or (
        not logs[0].columns.named and _OTHER_SENSORS.search(PurePath(path).name) and logs[0].place == str(path)
    ):
        raise ValueError(
            f"{path} holds no gyroscope log. That has a time, and x, y and z in rad/s or deg/s: for example under "
            '"Time (s)", "Gyroscope x (rad/s)" and so on.'
        )
    if len(logs) > 1 and rank(logs[0]) == rank(logs[1]):
        raise ValueError(f"{logs[0].place} and {logs[1].place} could each be the log. Give just one.")
    return logs[0]


def is_gyroscope_log(path: FilePath) -> bool:
    try:
        return bool(_chosen(path))
    except (OSError, ValueError):
        return False


def read_gyroscope(path: FilePath, unit: str | None = None) -> tuple[Array, Array]:
    """Rising times in seconds, and (n, 3) rates in rad/s about x, y and z. `unit` is for a header that gives none."""
    if unit not in (None, *RATE_UNITS):
        raise ValueError(f"The unit of a gyroscope is {' or '.join(RATE_UNITS)}, not {unit!r}.")
    place, columns, width, records, decimal = _chosen(path)
    used, lines, cells, blank = (columns.time, *columns.axes), list[int](), list[str](), list[int]()
    for line, record in records:
        if width and any(cell.strip() for cell in record[width:]):
            raise ValueError(f"{place}, row {line} has more cells than the header. Is a decimal comma splitting them?")
        picked = [record[k].strip() if k < len(record) else "" for k in used]
        if len(record) < width or any(cell.lower() in ("", "nan") for cell in picked):
            blank += [line] * any(picked)
        else:
            lines.append(line)
            cells += picked
    if blank:
        warnings.warn(f"{place}: {len(blank)} rows that lack a number are left out, from row {blank[0]}.", stacklevel=3)
    if len(lines) < 2:
        raise ValueError(f"{place} has a header, but no rows of numbers below it.")
    values = np.reshape(parse_all(cells, decimal, lambda k: f"{place}, row {lines[k // 4]}"), (-1, 4))
    steps = np.diff(values[:, 0])
    if (steps < 0).any() or not steps.any():
        raise ValueError(f"{place}, row {lines[steps.argmin() + 1]}: the time must rise, and it does not.")
    values = values[np.r_[True, steps > 0]]
    second, rate = columns.second, columns.rate or RATE_UNITS.get(unit or "")
    if unit and rate != RATE_UNITS[unit]:
        raise ValueError(f"{place} names its own unit, and that is not {unit}.")
    if second is None:  # the only unit that gives between 2 and 2,000 samples a second
        second = next((each for each in _TIMES.values() if np.median(steps[steps > 0]) * each < 0.5), 1e-9)
    if rate is None and (fastest := np.abs(values[:, 1:]).max()) > _FASTEST:
        warnings.warn(f"{place} names no unit, and reaches {fastest:.0f}, so it is read as deg/s.", stacklevel=3)
        rate = RATE_UNITS["deg/s"]
    start = values[0, 0] if values[0, 0] * second > 1e6 else 0.0  # a date
    return (values[:, 0] - start) * second, values[:, 1:] * (rate or 1.0)
