"""Finds the tables in a logger's file, by where their numbers start: in text, in a workbook, or in an archive."""

import io
import re
from collections.abc import Callable, Iterator
from itertools import islice, zip_longest
from pathlib import PurePath
from typing import NamedTuple

from polhode.engine.files import clocks, table
from polhode.engine.files.disk import decode
from polhode.engine.files.markup import unzipped
from polhode.engine.files.numerals import is_number
from polhode.engine.files.sheets import Row, read_sheets

OTHER_SENSORS = re.compile(r"accel|magnet|gravity|orientation|compass|location", re.IGNORECASE)
"""In the name of a file or a sheet."""

_HEADER_ROWS = 3  # the most: a sensor, an axis and a unit
_TRIED = 20  # rows by which a delimiter is judged


class LogTable(NamedTuple):
    place: str
    titles: str  # all that stands above the header
    headings: list[str]  # each column's, from all the rows of the header; empty if there is none
    records: Callable[[], Iterator[Row]]
    decimal: str | None
    ragged: bool  # whether a row may leave out its last cells

    def heading(self, k: int) -> str:
        """Empty for a column that has none."""
        return self.headings[k] if k < len(self.headings) else ""


def _numbers(cells: list[str]) -> int:
    return sum(is_number(cell) or clocks.is_clock(cell) for cell in cells)


def _is_record(cells: list[str]) -> bool:
    return _numbers(cells) >= 3 and not cells[0].lstrip().startswith(("#", "//", "%"))


def _start(rows: list[Row]) -> int:
    """The index of the first record. A title may hold numbers too, but not two rows of them alike."""
    for k, (_, cells) in enumerate(rows):
        if _is_record(cells) and all(_is_record(next_cells) for _, next_cells in rows[k + 1 : k + 2]):
            while k and _numbers(rows[k - 1][1]) and len(rows[k - 1][1]) == len(cells):
                k -= 1  # a logger may start before its sensors do
            return k
    return len(rows)


def _in_words(cells: list[str]) -> list[str]:
    """A header between spaces, whose units stand apart, and which may be a comment."""
    return re.findall(r"[^\s(\[]+(?:\s*[(\[].*?[)\]])*|[(\[].*?[)\]]", " ".join(cells).lstrip("#%/ "))


def _table(place: str, rows: list[Row], delimiter: str, all_rows: Callable[[], Iterator[Row]]) -> LogTable:
    """`rows` are the first of them."""
    start, header = _start(rows), list[list[str]]()
    width = max((len(cells) for _, cells in rows[start : start + _TRIED]), default=0)
    for _, cells in reversed(rows[max(0, start - _HEADER_ROWS) : start]):
        cells = _in_words(cells) if delimiter == " " else cells
        named = sum(bool(cell.strip()) for cell in cells)
        if (delimiter == " " and len(cells) != width > 0) or named < 2 or len(cells) < 3:
            if header:
                break
        elif not header or (abs(len(cells) - len(header[0])) <= 1 and not _numbers(cells)):
            header.insert(0, cells)
    headings = [" ".join(filter(None, map(str.strip, parts))) for parts in zip_longest(*header, fillvalue="")]
    titles = "\n".join(" ".join(cells) for _, cells in rows[:start])
    first = rows[start][0] if start < len(rows) else rows[-1][0] + 1

    def records() -> Iterator[Row]:
        return (row for row in all_rows() if row[0] >= first)

    return LogTable(place, titles, headings, records, "." if delimiter in ("", ",") else None, not delimiter)


def _in_text(text: str, place: str) -> Iterator[LogTable]:
    lines = list(islice(io.StringIO(text[:1_000_000], newline=None), table.TITLE_ROWS + _TRIED))

    def rows_by(delimiter: str) -> list[Row]:
        rows = (next(table.records_of(line[:100_000], delimiter, place), (0, []))[1] for line in lines)
        return [(number, cells) for number, cells in enumerate(rows, 1) if cells]

    def merit(rows: list[Row]) -> tuple[int, int]:
        return sum(_numbers(cells) for _, cells in rows[_start(rows) :][:_TRIED]), len(rows[-1][1]) if rows else 0

    options = {delimiter: rows_by(delimiter) for delimiter in (*table.DELIMITERS[1:-1], ",", " ")}
    marked = (each for each in table.DELIMITERS[1:-1] if merit(options[each])[0])  # these are never part of a number
    delimiter = next(marked, None) or max((",", " ", ";", "\t"), key=lambda each: merit(options[each]))
    if rows := options[delimiter]:
        start = _start(rows)
        skipped = rows[start][0] - 1 if start < len(rows) else len(lines)  # a title may have a stray quotation mark
        body = "\n" * skipped + "".join(islice(io.StringIO(text, newline=None), skipped, None))
        yield _table(place, rows, delimiter, lambda: table.records_of(body, delimiter, place))


def tables_in(data: bytes, place: str, nested: bool = False) -> Iterator[LogTable]:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{place} is an old spreadsheet. Export the log as CSV, or save it as .xlsx.")
    if not data.startswith(b"PK"):
        yield from _in_text(decode(data, place), place)
        return
    try:
        with unzipped(data, table.MAX_BYTES) as archive:
            names = [name for name in archive.namelist() if not PurePath(name).name.startswith(".")]
            wanted = [name for name in names if name.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")) and not nested]
            members = {name: archive.read(name) for name in wanted if not OTHER_SENSORS.search(PurePath(name).name)}
        sheets = read_sheets(data) if "xl/workbook.xml" in names else {}
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None
    for name, member in members.items():
        yield from tables_in(member, f"{place}, {name}", nested=True)
    for title, rows in sheets.items():
        if rows:
            yield _table(f"{place}, {title}", rows[: table.TITLE_ROWS + _TRIED], "", rows.__iter__)
