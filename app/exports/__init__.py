"""What a headless run can write. Memory does not grow with the length of a run.

Each export is a context manager that gives a function to call with the world. The file appears, whole, when
the block ends; so the runner leaves the block normally even when the run has failed or been interrupted.
"""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeAlias

from polhode.engine import World

Sink: TypeAlias = Callable[[World], None]


def suffix_of(option: str, path: Path, allowed: Iterable[str]) -> str:
    if path.suffix.lower() not in allowed:
        raise ValueError(f"{option} writes {' or '.join(allowed)}, not {path}.")
    return path.suffix.lower()
