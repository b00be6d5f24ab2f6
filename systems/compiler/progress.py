"""Says what is being compiled, on a terminal, once that has taken long enough to wonder about."""

from __future__ import annotations

import multiprocessing
import shutil
import sys
import threading
import time
from contextlib import suppress
from typing import ClassVar

_PATIENCE, _PERIOD = 1.0, 0.2  # seconds before the first line, and between lines


class Wait:
    """For so many entry points. One's own progress is the share of its functions that numba has been through."""

    going: ClassVar[list[Wait]] = []

    def __init__(self, count: int) -> None:
        self._count, self._begun, self._purpose, self._start = count, 0, "", time.monotonic()
        self._over, self._teller = threading.Event(), threading.Thread(target=self._tell, daemon=True)
        self._thread, self.fraction = threading.get_ident(), 0.0

    def __enter__(self) -> Wait:
        self.going.append(self)
        with suppress(AttributeError, ValueError):  # a program with a window may have no standard error
            if sys.stderr.isatty() and not multiprocessing.parent_process():
                self._teller.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.going.remove(self)
        self._over.set()
        if self._teller.ident:
            self._teller.join()

    def begin(self, purpose: str) -> None:
        self._begun, self._purpose, self.fraction = self._begun + 1, purpose, 0.0

    @property
    def done(self) -> float:
        return max(0.0, self._begun - 1 + self.fraction) / self._count

    def __str__(self) -> str:
        return f"Polhode is compiling ({self.done:.0%}, {time.monotonic() - self._start:.0f} s) {self._purpose}."

    def _tell(self) -> None:
        width = 0
        with suppress(OSError, ValueError):
            while not self._over.wait(_PERIOD if width else _PATIENCE):
                line = str(self)[: shutil.get_terminal_size().columns - 1]
                print("\r" + line.ljust(width), end="", file=sys.stderr, flush=True)
                width = len(line)
            print(f"\r{' ' * width}\r" * bool(width), end="", file=sys.stderr, flush=True)


def advance(fraction: float) -> None:
    """Of the entry point that this thread is compiling."""
    for wait in Wait.going:
        if wait._thread == threading.get_ident():
            wait.fraction = fraction


def current() -> Wait | None:
    """That of any thread."""
    return next(iter(Wait.going[:1]), None)
