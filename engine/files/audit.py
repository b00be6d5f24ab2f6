"""The rule of every reader: whatever in a file could change the answer is either used or named.

A reader lists what it uses and what it knows to be harmless. It never lists what to complain of, so a part of
the format that nobody thought of is named too.
"""

import warnings
from collections.abc import Collection, Iterable, Mapping, Sequence


def _unknown(found: Iterable[str], known: Collection[str]) -> list[str]:
    return list(dict.fromkeys(name for name in found if name not in known))


def listed(names: Sequence[str], longest: int = 60, most: int = 8) -> str:
    """The first few, for a message."""
    return ", ".join(name[:longest] for name in names[:most]) + ", …" * (len(names) > most)


def refuse_others(
    found: Iterable[str], known: Collection[str], what: str, advice: Mapping[str, str] | None = None
) -> None:
    """For things that are sure to matter. `advice` has what to do about some of them."""
    if names := _unknown(found, known):
        todo = (advice or {}).get(names[0], "Export it again without that.")
        raise ValueError(f"It has the {what} {names[0][:80]}, which Polhode does not read. {todo}")


def name_others(found: Iterable[str], known: Collection[str], what: str, place: object) -> None:
    """For things that may matter."""
    if names := _unknown(found, known):
        shown, plural = listed(names), len(names) > 1
        warnings.warn(f"{place}: the {what}{'s' * plural} {shown} {'are' if plural else 'is'} ignored.", stacklevel=4)
