"""The rows of an .xlsx workbook's sheets, as text."""

import io
import re
import warnings
from itertools import repeat
from typing import Any

from polhode.engine.files.markup import unzipped

MAX_UNPACKED = 256 << 20
_MAX_CELLS = 20_000_000
_AGGREGATE = re.compile(r"\b(SUM\w*|SUBTOTAL|AGGREGATE|AVERAGE\w*)\(", re.IGNORECASE)
_REFERENCE = re.compile(r"(!?)(?<![\w$])\$?[A-Z]{1,3}\$?(\d+)(?::\$?[A-Z]{1,3}\$?(\d+))?(?![\w(])", re.IGNORECASE)

Row = tuple[int, list[str]]


class Summary(str):
    """A cell whose formula sums up other rows."""


def _sums_others(formula: str, row: int) -> bool:
    """A record's own formula may use a sum too, as a share of a column's total does. But it then uses its own row."""
    spans = [sorted((int(a), int(b or a))) for elsewhere, a, b in _REFERENCE.findall(formula) if not elsewhere]
    own = any(low <= row <= high for low, high in spans) or "[@" in formula or "[#This Row]" in formula
    return bool(_AGGREGATE.search(formula)) and not own and ("[" in formula or any(low < high for low, high in spans))


def _text(value: Any, formula: Any, row: int) -> str:
    if not (isinstance(formula, str) and formula.startswith("=")):
        return "" if value is None else str(value)
    text = "a formula never worked out" if value is None else str(value)
    return Summary(text) if _sums_others(formula, row) else text


def read_sheets(data: bytes) -> dict[str, list[Row]]:
    """For each sheet, the number and the cells of each row that is not blank."""
    import openpyxl

    with unzipped(data, MAX_UNPACKED) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ValueError("It is an archive, but no .xlsx workbook. Save it as CSV or .xlsx.")
    sheets: dict[str, list[Row]] = {}
    cells = 0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and the like
            books = [openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only) for only in (True, False)]
            for values, formulas in zip(books[0].worksheets, books[1].worksheets, strict=True):
                values.reset_dimensions()  # some programs write them wrongly, which would hide rows
                formulas.reset_dimensions()
                sheets[values.title] = []
                for number, pair in enumerate(zip(values.values, formulas.values, strict=True), 1):
                    if (cells := cells + 1 + len(pair[0])) > _MAX_CELLS:
                        raise OverflowError(f"over the limit of {_MAX_CELLS:,} cells")
                    if any(row := list(map(_text, *pair, repeat(number)))):
                        sheets[values.title].append((number, row))
    except Exception as error:  # openpyxl raises whatever it trips over
        raise ValueError(f"It is no readable workbook ({type(error).__name__}: {error}).") from None
    return sheets
