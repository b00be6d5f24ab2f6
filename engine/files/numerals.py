"""Numbers as spreadsheets spell them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 and 1.234: a fraction, or a thousand?
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2})((?P<gap>[., '’])\d{3}(?:(?P=gap)\d{3})*)((?!(?P=gap))[.,]\d*)?")
_BARE = re.compile(r"[-+.0-9eE]*")
_NAMES = {".": "point", ",": "comma"}


def _tidy(cell: str) -> str:
    """Undo what is only typography, or a spreadsheet's way to mark a cell as text."""
    if not cell.isascii():
        # Not NFKC throughout: that would read 10² as 102.
        cell = "".join(
            unicodedata.normalize("NFKC", c) if c.isspace() or "！" <= c <= "～" else c
            for c in cell.replace("−", "-").replace("–", "-")
            if unicodedata.category(c) != "Cf"
        )
    return cell.strip().removeprefix("=").removeprefix("'").strip('"').strip()


def is_number(cell: str) -> bool:
    """With either decimal mark, and no other."""
    return bool(_PLAIN.fullmatch(_tidy(cell).replace(",", ".")))


def _ungroup(cell: str) -> tuple[str, str | None, bool]:
    """The cell without thousands marks, the decimal mark that it proves, and whether it had such marks."""
    if match := _GROUPED.fullmatch(cell):
        head, groups, gap, fraction = match.groups("")
        return head + groups.replace(gap, "") + fraction, fraction[:1] or {".": ",", ",": "."}.get(gap), True
    marks = [mark for mark in ".," if mark in cell]
    return cell, marks[0] if len(marks) == 1 and _PLAIN.fullmatch(cell.replace(",", ".")) else None, False


def parse_all(cells: Sequence[str], usual: str | None, where: Callable[[int], str]) -> list[float]:
    """Read all the numbers of a file, which must agree on their decimal mark.

    `usual` is the mark to assume when no cell proves one, and `where` names a cell for a message.
    """
    if (usual == "." or any(cell.startswith("0.") for cell in cells)) and _BARE.fullmatch("".join(cells)):
        with suppress(ValueError):  # a long log is mostly so, and needs none of the care below
            if math.isfinite(sum(values := list(map(float, cells)))):
                return values
    texts, proofs, doubtful, grouping = [_tidy(cell) for cell in cells], dict[str, int](), [], False
    for index, text in enumerate(texts):
        if _EITHER.fullmatch(text):
            doubtful.append(index)
            continue
        texts[index], mark, grouped = _ungroup(text)
        grouping |= grouped
        if mark:
            proofs.setdefault(mark, index)
    if len(proofs) > 1:
        (first, a), (second, b) = proofs.items()
        raise ValueError(
            f"{where(b)}: {cells[b]!r} has a decimal {_NAMES[second]}, but {cells[a]!r} before it has a "
            f"decimal {_NAMES[first]}. Use one of them throughout."
        )
    decimal = next(iter(proofs), usual)
    for index in doubtful:
        text = texts[index]
        if decimal != text[-4]:
            whole = text[:-4] + text[-3:]
            if not (proofs and grouping):
                raise ValueError(
                    f"{where(index)}: {cells[index]!r} could mean {text.replace(',', '.')} or {whole}. "
                    f"Write {text}0 for the first, or {whole} for the second."
                )
            texts[index] = whole
    values = []
    for index, text in enumerate(texts):
        text = text.replace(",", ".")
        if not _PLAIN.fullmatch(text) or not math.isfinite(value := float(text)):
            raise ValueError(
                f"{where(index)}: {f'{cells[index][:40]!r} is no finite number' if text else 'the cell is empty'}."
            )
        values.append(value)
    return values
