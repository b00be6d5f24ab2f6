"""Refuses what cannot fit in memory, since the system would kill the process without a word."""

import ctypes
import os
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def _memory() -> float:
    """In bytes: the machine's, or a container's if that is less."""
    found = [float("inf")]
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        found += (
            [1024 * kilobytes.value]
            if ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes))
            else []
        )
    with suppress(AttributeError, ValueError, OSError):
        found.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with suppress(OSError, ValueError):
            found.append(int(Path(path).read_text()))
    return min(found)


def check_fits(what: str, size: float) -> None:
    if size > 1e8 and size > _memory():
        raise ValueError(
            f"{what} would take about {size / 1e9:,.0f} GB, and this computer has {_memory() / 1e9:,.0f} GB."
        )
