"""The one reader for tables of numbers, as people really save them."""

import csv
import io
import re
import unicodedata
import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice

import numpy as np

from polhode.engine.checks import Array
from polhode.engine.files import audit
from polhode.engine.files.disk import FilePath, decode, read_bytes
from polhode.engine.files.numerals import parse_all
from polhode.engine.files.sheets import Row, Summary, read_sheets

MAX_BYTES = 256 << 20
TITLE_ROWS = 200  # how far down the header may stand
DELIMITERS = (",", ";", "\t", "|", " ")
_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]\s*")
_TOTAL = re.compile(r"\b((sub)?total(s|e)?|sums?|summe|somme|suma|gesamt\w*|mean|average)\b|[Σ∑]", re.IGNORECASE)
_SPELLINGS = {
    **{"s": "sec secs second seconds", "rad": "radian radians rads", "m": "meter meters metre metres"},
    **{"kg": "kilogram kilograms kgs", "mm": "millimeter millimeters millimetre millimetres", "in": "inch inches"},
    "": "per",
}
_SYMBOLS = {word: symbol for symbol, words in _SPELLINGS.items() for word in words.split()}
_OTHER_UNITS = re.compile(
    r"\b(mm|cm|inch(es)?|ft|feet|grams?|lbs?|oz|deg(rees?)?|rpm|ms|millimet\w+|centimet\w+)\b", re.IGNORECASE
)
_LABELS = ("", "id", "index", "no", "nr", "number", "name", "row", "item", "part", "entity", "body", "unnamed0")


@dataclass(frozen=True)
class Table:
    path: FilePath
    columns: dict[str, Array]
    rows: list[int]  # the line of the file on which each record ends
    others: dict[str, Array]  # the further columns of numbers, by their headings, if those were asked for

    def where(self, index: int) -> str:
        return f"{self.path}, row {self.rows[index]}"

    def stack(self, names: Sequence[str]) -> Array:
        """Some columns side by side. One that the file lacks is zero."""
        return np.column_stack([self.columns.get(name, np.zeros(len(self.rows))) for name in names])


def _key(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def unit_key(unit: str) -> str:
    """rad/sec, radians per second and rad s⁻¹ are all one."""
    text = re.sub(r"s\W*[-−]1\b", "s", unicodedata.normalize("NFKC", unit).casefold())
    return "".join(_SYMBOLS.get(word, word) for word in re.findall(r"[^\W_]+", text))


def heading(cell: str) -> tuple[str, str]:
    """A header cell's name and unit, without case, spaces or punctuation."""
    match = _UNIT.fullmatch(unicodedata.normalize("NFKC", cell))
    return (_key(match[1]), match[2]) if match else (_key(cell), "")


def records_of(text: str, delimiter: str, path: FilePath) -> Iterator[tuple[int, list[str]]]:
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
    for line, content in enumerate(islice(io.StringIO(text[:1_000_000], newline=None), TITLE_ROWS), 1):
        for delimiter in DELIMITERS:
            cells = next(records_of(content[:100_000], delimiter, path), (0, []))[1]
            found = {heading(cell)[0] for cell in cells}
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
        key, unit = heading(cell)
        if key not in names:
            continue
        name = names[key]
        if name in positions:
            raise ValueError(f"{place}: the column {name} appears twice.")
        if _key(unit) and unit_key(unit) != unit_key(units[name]):
            raise ValueError(f"{place}: the column {cell!r} is in {unit}, but {name} is read in {units[name]}.")
        positions[name] = position
    return positions


def _name_unused(
    header: list[str], records: list[Row], known: Mapping[str, str], used: Iterable[int], place: str
) -> None:
    """A column of text can only be labels. One of numbers could be a count, or a quantity under another name."""
    names, numeric = {_key(name): name for name in known}, []
    for position in sorted(set(range(len(header))) - set(used)):
        key, cells = heading(header[position])[0], ("".join(record[position : position + 1]) for _, record in records)
        if near := get_close_matches(key, names, 1, 0.7):
            warnings.warn(f"{place}: the column {header[position]!r} is ignored. Is it {names[near[0]]}?", stacklevel=4)
        elif key not in _LABELS and any(re.fullmatch(r"\W*\d[\d\W]*([eE]\W?\d+)?\s*", cell) for cell in cells):
            numeric.append(repr(header[position].strip()))
    audit.name_others(numeric, (), "column", place)


def _further(header: list[str], records: list[Row], used: Collection[int], delimiter: str) -> dict[int, Array]:
    """By their positions. Such a column may hold nan or inf."""
    found = {}
    for k, name in enumerate(map(str.strip, header)):
        if k not in used and name.isidentifier():
            cells = (record[k].replace(",", ".") if delimiter in (";", "\t") else record[k] for _, record in records)
            with suppress(ValueError):
                found[k] = np.array([float(cell.strip() or "nan") for cell in cells])
    return found


def _from_text(text: str, wanted: Sequence[str], path: FilePath) -> tuple[str, str, Row, list[Row]]:
    """The delimiter, the titles, the header and the records."""
    delimiter, start, header = _find_header(text, wanted, path)
    lines = io.StringIO(text, newline=None)
    titles = "".join(islice(lines, start - 1))
    lines.readline()
    records = list(records_of("\n" * start + lines.read(), delimiter, path))
    if delimiter == " " and header[0] in "#%" and records and len(records[0][1]) < len(header):
        del header[0]  # the mark of a comment, as numpy.savetxt writes it, and no column
    return delimiter, titles, (start, header), records


def _from_workbook(data: bytes, wanted: Sequence[str], path: FilePath) -> tuple[str, str, Row, list[Row]]:
    try:
        sheets = read_sheets(data)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    found = {}
    for title, rows in sheets.items():
        heads = ({heading(cell)[0] for cell in cells} for _, cells in rows[:TITLE_ROWS])
        if (k := next((k for k, head in enumerate(heads) if head >= set(map(_key, wanted))), None)) is not None:
            width = len(rows[k][1])
            records = [(number, cells + [""] * (width - len(cells))) for number, cells in rows[k + 1 :]]
            found[title] = "", " ".join(cell for _, cells in rows[:k] for cell in cells), rows[k], records
    if len(found) != 1:
        which = f"The sheets {', '.join(found)} each have one: keep one." if found else "No sheet has one."
        raise ValueError(f"{path} needs a header row with the columns {', '.join(wanted)}. {which}")
    return found.popitem()[1]


def _is_record(record: list[str], header: list[str], used: Collection[int], delimiter: str, place: str) -> bool:
    """False for a comment. A row that could be taken two ways is refused."""
    width = max(k for k, cell in enumerate(header) if cell.strip()) + 1
    if record[0].lstrip().startswith("#") and not re.match(r"\s*#[A-Z/0]+[!?]|#N/A", record[0]):  # nor Excel's #REF!
        if len(record) < width or 0 in used or not any(record[1:]):
            return False
        raise ValueError(f"{place}: {record[0]!r} may begin a comment, or be a name. Remove the row, or the #.")
    if delimiter and any("\n" in cell and cell.count(delimiter) >= width - 1 for cell in record):
        raise ValueError(f"{place} or above: a quotation mark is never closed, and swallows rows.")
    unnamed = any(cell.strip().isdigit() for cell in record[width:])
    if len(record) < width or unnamed or any(cell.strip() for cell in record[len(header) :]):
        hint = " Is a decimal comma splitting a number?" if delimiter == "," and len(record) > width else ""
        raise ValueError(f"{place}: the header has {width} cells, and it has {len(record)}.{hint}")
    for k, cell in enumerate(record) if len(used) < len(record) else ():
        if k not in used and _TOTAL.search(cell):
            raise ValueError(f"{place}: {cell!r} marks a summary, not a record. Remove the row, or rename it.")
    if not delimiter and any(isinstance(record[k], Summary) for k in used):
        raise ValueError(f"{place}: a formula there sums up other rows, so it is no record. Remove the row.")
    return True


def read_table(
    path: FilePath, required: Mapping[str, str], optional: Mapping[str, str] | None = None, *, others: bool = False
) -> Table:
    """Read the named columns, each given with its unit, from text or from an .xlsx workbook."""
    data, units = read_bytes(path, MAX_BYTES), {**required, **(optional or {})}
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or a locked spreadsheet. Save it as CSV or .xlsx.")
    delimiter, titles, (start, header), records = (
        _from_workbook(data, list(required), path)
        if data.startswith(b"PK\3\4")
        else _from_text(decode(data, path), list(required), path)
    )
    place = f"{path}, row {start}"
    positions = _locate(header, units, place)
    used = positions.values()
    records = [
        (line, cells) for line, cells in records if _is_record(cells, header, used, delimiter, f"{path}, row {line}")
    ]
    if not records:
        raise ValueError(f"{path} has a header in row {start}, but no rows of numbers below it.")
    further = _further(header, records, used, delimiter) if others else {}
    _name_unused(header, records, units, [*used, *further], place)
    mentioned = (match[0] for match in _OTHER_UNITS.finditer(titles))
    audit.name_others((u for u in mentioned if unit_key(u) not in units.values()), (), "title's unit", path)
    names, rows = list(positions), [line for line, _ in records]

    def where(index: int) -> str:
        return f"{path}, row {rows[index // len(names)]}, column {names[index % len(names)]}"

    cells = [record[position] for _, record in records for position in used]
    values = np.array(parse_all(cells, None if delimiter in (";", "\t") else ".", where)).reshape(len(rows), -1)
    return Table(
        path, dict(zip(names, values.T.copy(), strict=True)), rows, {header[k].strip(): v for k, v in further.items()}
    )
