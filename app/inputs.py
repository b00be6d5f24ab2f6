"""Which files a scene reads, by whatever means. A command must not overwrite them, nor a sweep outlive them."""

import hashlib
import os
import site
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import polhode.engine

_local = threading.local()


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (found := getattr(_local, "found", None)) is not None:
        path, _, flags = arguments
        if not isinstance(path, int) and not flags & (os.O_WRONLY | os.O_CREAT):
            found.add(os.fsdecode(path))


@cache
def _foreign() -> tuple[str, ...]:
    """The folders of Python, its packages and the system. The first call starts the watch."""
    sys.addaudithook(_note)
    packages: list[Any] = [
        Path(os.__file__).parent,
        *site.getsitepackages(),
        site.getusersitepackages(),
        *_our_folders(),
    ]
    return tuple(os.path.join(os.path.realpath(folder), "") for folder in (*packages, "/proc", "/sys", "/dev", "/etc"))


def _our_folders() -> list[Path]:
    return [Path(polhode.engine.__file__).parents[1] / name for name in ("engine", "systems", "scenes", "app")]


@contextmanager
def watched() -> Iterator[set[str]]:
    """A set that, once the block ends, has the user's files that this thread opened for reading within it."""
    foreign, files, _local.found = _foreign(), set[str](), set()
    try:
        yield files
    finally:
        found, _local.found = _local.found, None
        kept = (
            path for path in map(os.path.realpath, found) if not path.startswith(foreign) and not path.endswith(".pyc")
        )
        files.update(path for path in kept if os.path.isfile(path))


def fingerprint(path: str | Path) -> str:
    try:
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return "missing"


@cache
def release() -> str:
    """Names the installed Polhode by its code, since two installs from git may have one version number."""
    sources = [
        path.read_bytes() for folder in _our_folders() for path in sorted(folder.rglob("*.py"), key=Path.as_posix)
    ]
    return hashlib.sha256(b"".join(sources).replace(b"\r\n", b"\n")).hexdigest()[:12]
