"""The one reader for tables of numbers, as people really save them."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.files.disk import FilePath, decode, read_bytes
from polhode.engine.files.numerals import parse_all

MAX_BYTES = 256 << 20
_TITLE_ROWS = 200  # how far down the header may stand
_DELIMITERS = (",", ";", "\t", "|", " ")
_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]\s*")
_TOTAL = re.compile(r"\s*((grand |sub)?totals?|sum|summe|gesamt|mean|average)\s*:?\s*", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    path: FilePath
    columns: dict[str, Array]
    rows: list[int]  # the line of the file on which each record ends

    def where(self, index: int) -> str:
        return f"{self.path}, row {self.rows[index]}"

    def stack(self, names: Sequence[str]) -> Array:
        """Some columns side by side. One that the file lacks is zero."""
        return np.column_stack([self.columns.get(name, np.zeros(len(self.rows))) for name in names])


def _key(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def _heading(cell: str) -> tuple[str, str]:
    """A header cell's name and unit, without case, spaces or punctuation."""
    match = _UNIT.fullmatch(cell)
    return (_key(match[1]), match[2]) if match else (_key(cell), "")


def _records(text: str, delimiter: str, path: FilePath) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(cell.strip() for cell in cells):
                yield reader.line_num, cells
    except csv.Error as error:
        raise ValueError(f"{path}, row {reader.line_num}: {error}.") from None


def _find_header(text: str, wanted: Sequence[str], path: FilePath) -> tuple[str, int, list[str]]:
    """The delimiter, line and cells of the first row that names every wanted column."""
    nearest: tuple[int, int, list[str]] = (-1, 1, list(wanted))
    for line, content in enumerate(islice(io.StringIO(text[:1_000_000], newline=None), _TITLE_ROWS), 1):
        for delimiter in _DELIMITERS:
            cells = next(_records(content[:100_000], delimiter, path), (0, []))[1]
            found = {_heading(cell)[0] for cell in cells}
            missing = [name for name in wanted if _key(name) not in found]
            if not missing and not (delimiter == " " and len(cells) > 2 * len(wanted)):
                return delimiter, line, cells
            if missing and len(wanted) - len(missing) > nearest[0]:
                nearest = (len(wanted) - len(missing), line, missing)
    lacks = f"Row {nearest[1]} lacks {', '.join(nearest[2])}." if nearest[0] > 0 else "No row names any of them."
    raise ValueError(f"{path} needs a header row with the columns {', '.join(wanted)}. {lacks}")


def _locate(header: list[str], units: Mapping[str, str], place: str) -> dict[str, int]:
    """The position of each known column that the header has."""
    names, positions = {_key(name): name for name in units}, dict[str, int]()
    for position, cell in enumerate(header):
        key, unit = _heading(cell)
        if key not in names:
            if near := get_close_matches(key, names, 1, 0.7):
                warnings.warn(f"{place}: the column {cell!r} is ignored. Is it {names[near[0]]}?", stacklevel=4)
            continue
        name = names[key]
        if name in positions:
            raise ValueError(f"{place}: the column {name} appears twice.")
        if _key(unit) and _key(unit) != _key(units[name]):
            raise ValueError(f"{place}: the column {cell!r} is in {unit}, but {name} is read in {units[name]}.")
        positions[name] = position
    return positions


def read_table(path: FilePath, required: Mapping[str, str], optional: Mapping[str, str] | None = None) -> Table:
    """Read the named columns, each given with its unit. Other columns, titles and blank rows are passed over."""
    data = read_bytes(path, MAX_BYTES)
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path} is a spreadsheet or an archive, not text. Save it as CSV.")
    text = decode(data, path)
    delimiter, start, header = _find_header(text, list(required), path)
    positions = _locate(header, {**required, **(optional or {})}, f"{path}, row {start}")
    body = "".join(islice(io.StringIO(text, newline=None), start, None))
    width, rows, cells = max(k for k, cell in enumerate(header) if cell.strip()) + 1, [], []
    for line, record in _records("\n" * start + body, delimiter, path):
        if record[0].lstrip().startswith("#") and len(record) < width:
            continue
        if any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in record):
            raise ValueError(f"{path}, row {line} or above: a quotation mark is never closed, and swallows rows.")
        unnamed = any(cell.strip().isdigit() for cell in record[width:])
        if len(record) < width or unnamed or any(cell.strip() for cell in record[len(header) :]):
            hint = " Is a decimal comma splitting a number?" if delimiter == "," and len(record) > width else ""
            raise ValueError(f"{path}, row {line}: the header has {width} cells, and it has {len(record)}.{hint}")
        if len(positions) < len(record) and (total := next(filter(_TOTAL.fullmatch, record), None)):
            raise ValueError(f"{path}, row {line}: {total!r} marks a summary, not a record. Remove the row.")
        rows.append(line)
        cells += [record[position] for position in positions.values()]
    if not rows:
        raise ValueError(f"{path} has a header in row {start}, but no rows of numbers below it.")
    names = list(positions)

    def where(index: int) -> str:
        return f"{path}, row {rows[index // len(names)]}, column {names[index % len(names)]}"

    values = np.array(parse_all(cells, None if delimiter in ";\t" else ".", where)).reshape(len(rows), -1)
    return Table(path, dict(zip(names, values.T.copy(), strict=True)), rows)
