"""Errors and warnings in plain words, with no traceback."""

import codecs
import linecache
import sys
import traceback
import unicodedata
from pathlib import Path
from typing import Any

USER_FILES: set[str] = set()
"""The scene files that have been loaded. An error that passes through one points at its line."""


SPELL_OUT = "polhode.spell"
"""The name of an error handler that writes what a console's code page lacks in plain letters."""
_SPELLINGS = {"−": "-", "∫": "integral ", "×": "x", "∧": "^", "√": "sqrt ", "≥": ">=", "≤": "<=", "†": "+", "⁻": "^-"}


def _spelt(character: str) -> str:
    if (name := unicodedata.name(character, "")).startswith("GREEK"):
        return name.split()[-1].title() if "CAPITAL" in name else name.split()[-1].lower()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _SPELLINGS.get(character) or bare or character.encode("ascii", "backslashreplace").decode()


def _spell_out(error: Any) -> tuple[str, int]:
    return "".join(map(_spelt, error.object[error.start : error.end])), error.end


codecs.register_error(SPELL_OUT, _spell_out)


def plain(text: str) -> str:
    """Text that cannot send commands to a terminal."""
    return "".join(c if c.isprintable() or c in "\n\t" else repr(c)[1:-1] for c in text)


def say(text: str) -> None:
    print(plain(text), file=sys.stderr)


def _is_users(filename: str) -> bool:
    """Whether code is in a scene file, or in a module beside one."""
    return filename in USER_FILES or (
        filename.endswith(".py")
        and any(Path(filename).resolve().parent == Path(f).resolve().parent for f in USER_FILES)
    )


def explain(error: BaseException) -> str:
    """One message for any error."""
    if isinstance(error, SyntaxError) and error.filename:
        source = (error.text or "").strip()
        return f"{error.filename}, line {error.lineno}: SyntaxError: {error.msg}\n    {source}".rstrip()
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    elif isinstance(error, ValueError):
        text = str(error)
    else:
        text = f"{type(error).__name__}: {error}"
    places = [(frame.f_code.co_filename, line) for frame, line in traceback.walk_tb(error.__traceback__)]
    if users := [place for place in places if _is_users(place[0])]:
        text = f"{users[-1][0]}, line {users[-1][1]}: {text}\n    {linecache.getline(*users[-1]).strip()}"
    return "\n".join([text, *getattr(error, "__notes__", ())])
