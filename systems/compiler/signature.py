"""What an entry point takes. It returns a word: its result, 0 for None, or RAISED."""

from typing import Any, NamedTuple

RAISED = -(2**63)


class ArrayOf(NamedTuple):
    """A C-ordered array. It is passed as its address, then its shape."""

    dtype: str
    axes: int


class Signature(NamedTuple):
    """A kind is int, float, bool, an ArrayOf, or a tuple of kinds. Each number is one word.

    If it is `packed`, the function takes just the address of those words, which ctypes passes far sooner than several.
    """

    kinds: tuple[Any, ...]
    packed: bool


def word_kinds(kind: Any) -> list[type]:
    if isinstance(kind, ArrayOf):
        return [int] * (1 + kind.axes)
    return [each for member in kind for each in word_kinds(member)] if isinstance(kind, tuple) else [kind]
