"""Why a user's function cannot be compiled, in a few lines."""

import linecache
import re
from types import FunctionType

OPEN, CLOSE = "⟦", "⟧"
"""These enclose our own words within numba's messages."""

_ALLOWED = (
    "Compiled code may use numbers, tuples, Vector, Bivector, Rotor and Matrix; if, for and while; math; its own plain "
    "functions; and constants, numpy arrays among them. For anything else, write a torque function or a processor."
)
ALLOCATES = "It makes a list, a dict, an array or text."
_PLAIN_NAMES = {
    r"\bu?int64\b|Literal\[int\]\(-?\d+\)": "int",
    r"\bfloat64\b": "float",
    r"<built-in function (\w+)>": r"\1",
}
_REASONS = {
    r"NRT required|allocat|\blist\b|\bdict\b|\bset\(|unicode_type": ALLOCATES,
    r"Cannot unify (.*?) and (.*?) for '(\w+)": r"\3 is \1 on one path, and \2 on another.",
    r"Can't unify return type from the following types: (.*)": r"It returns different types: \1.",
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": r"\2.\1 is not available.",
    r"Use of unsupported NumPy function '([\w.]+)'": r"\1 is not available.",
    r"Untyped global name '(\w+)'": r"\1 is not available.",
    r"found for signature:\s+>>> (.*)": r"\1 is not available.",
    r"unsupported opcode|UnsupportedBytecode|generator|\byield\b": "This form of Python cannot be compiled.",
}


class CompileError(ValueError):
    """A law, a rule or one of their helpers cannot be compiled."""

    def __init__(self, function: FunctionType, line: int | None, reason: str) -> None:
        file, line = function.__code__.co_filename, line or function.__code__.co_firstlineno
        text = linecache.getline(file, line, function.__globals__).strip()
        while text.startswith("@"):
            text = linecache.getline(file, line := line + 1).strip()
        shown = f"\n    {text}" if text else ""
        super().__init__(f"{file}, line {line}: cannot compile {function.__name__}. {reason}{shown}\n{_ALLOWED}")

    def __reduce__(self) -> tuple[type, tuple[str]]:
        return ValueError, (str(self),)


def explained(function: FunctionType, error: Exception) -> CompileError:
    """Numba's message, cut down to its cause."""
    text = re.sub(r"\x1b\[[\d;]*m", "", f"{error}")
    file = re.escape(function.__code__.co_filename)
    place = re.search(
        rf'File "[^"]*{re.escape(function.__code__.co_filename.rpartition("/")[2])}", line (\d+)|{file} \((\d+)\)', text
    )
    line = int(place[1] or place[2]) if place else None
    if ours := re.search(f"{OPEN}(.*?){CLOSE}", text, re.DOTALL):
        return CompileError(function, line, " ".join(ours[1].split()).rstrip(".") + ".")
    words = re.split(r'\n\s*(?:File "|During: |There are \d+ candidate)', text)[0]  # not the user's quoted source
    words = re.sub(r"Failed in nopython mode pipeline \(.*\)\n", "", words).strip()
    reason = words.partition("\n")[0].rstrip(".") + "."
    for pattern, template in _REASONS.items():
        if found := re.search(pattern, f"{type(error).__name__} {words}"):
            reason = found.expand(template)
            break
    for pattern, name in _PLAIN_NAMES.items():
        reason = re.sub(pattern, name, reason)
    return CompileError(function, line, reason[:300])
